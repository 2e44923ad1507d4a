"""Frame and line synchronisation, and the layouts of the frames."""
