"""Meteor's Low Rate Picture Transmission at 137 MHz."""
