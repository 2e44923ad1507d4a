"""Meteor-M."""
