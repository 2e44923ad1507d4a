"""Meteor's conical microwave sounder, the MTVZA."""
