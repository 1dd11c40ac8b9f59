"""Joint-IDA: the effects of several interventions at once (Nandy, Maathuis and Richardson)."""

from jupyter_causal.engine.effects.joint import joint_ida
from jupyter_causal.engine.effects.responses import ImpulseResponse
from jupyter_causal.engine.effects.result import JointEffects
from jupyter_causal.engine.effects.screen import EffectScreen, effect_screen

__all__ = ["EffectScreen", "ImpulseResponse", "JointEffects", "effect_screen", "joint_ida"]
