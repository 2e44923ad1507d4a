"""The files that a decode leaves: frames, images, pictures and the report."""
