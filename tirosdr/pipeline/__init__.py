"""The path from an input to frames and results, which every front end uses."""
