"""The controls, readouts and dialogs around the plots."""
