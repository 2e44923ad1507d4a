"""Meteor's High Resolution Picture Transmission at 1.7 GHz."""

from tirosdr.registry import Declaration

DECLARATION = Declaration("meteor-hrpt", "Meteor HRPT", rank=50)
