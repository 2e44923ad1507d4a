"""Split-phase (Manchester) data on a residual carrier."""
