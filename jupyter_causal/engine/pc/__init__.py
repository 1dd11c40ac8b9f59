"""The PC algorithm and its independence tests."""

from jupyter_causal.engine.pc.api import independence_test, pc

__all__ = ["independence_test", "pc"]
