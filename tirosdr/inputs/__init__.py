"""Opening whatever the user names: samples, or something that has already been partly decoded."""

from tirosdr.inputs.opening import Input, open_input
from tirosdr.inputs.stored import Stored

__all__ = ["Input", "Stored", "open_input"]
