"""What each link is, and the chain of stages that receives it."""

from tirosdr.kernels import ensure_cache

ensure_cache()  # Before the chains define any kernel.
