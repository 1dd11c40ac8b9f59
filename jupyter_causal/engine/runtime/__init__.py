"""Progress, cancellation and workers."""

from jupyter_causal.engine.runtime.job import Job, checkpoint
from jupyter_causal.engine.runtime.progress import Cancelled, Progress, ProgressOption

__all__ = ["Cancelled", "Job", "Progress", "ProgressOption", "checkpoint"]
