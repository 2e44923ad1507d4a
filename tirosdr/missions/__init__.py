"""One folder for each mission. The registry finds the links in them, and no mission imports another."""
