"""Meteor's imager, the MSU-MR."""
