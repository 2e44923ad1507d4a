"""MetOp and its Advanced High Resolution Picture Transmission at 1.7 GHz."""

from tirosdr.registry import Declaration

DECLARATION = Declaration("ahrpt", "MetOp AHRPT", rank=60)
