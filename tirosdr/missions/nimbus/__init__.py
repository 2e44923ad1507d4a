"""Nimbus 5's Selective Chopper Radiometer, which comes only from archive tapes."""

from tirosdr.registry import Declaration

DECLARATION = Declaration("nimbus-scr", "Nimbus 5 SCR", rank=100, live=False)
