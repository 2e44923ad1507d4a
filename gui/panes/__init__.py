"""The plots. Each draws a bounded number of points, however fast or long the signal is."""
