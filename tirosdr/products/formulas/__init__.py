"""The small language in which composites are written. docs/using/pictures.md describes it."""
