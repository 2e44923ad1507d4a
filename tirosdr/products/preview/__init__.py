"""Live pictures of a pass that is still being received. Nothing here uses Qt."""
