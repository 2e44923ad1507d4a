"""Opening whatever the user names: samples, or something that has already been partly decoded."""

from tirosdr.pipeline.inputs.opening import Input, open_input
from tirosdr.pipeline.inputs.stored import Stored

__all__ = ["Input", "Stored", "open_input"]
