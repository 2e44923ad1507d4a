"""MetOp and its Advanced High Resolution Picture Transmission at 1.7 GHz."""
