"""The small language in which composites are written. docs/pictures.md describes it."""
