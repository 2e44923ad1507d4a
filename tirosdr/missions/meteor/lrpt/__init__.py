"""Meteor's Low Rate Picture Transmission at 137 MHz."""

from tirosdr.registry import Declaration

DECLARATION = Declaration("lrpt", "Meteor LRPT", rank=40)
