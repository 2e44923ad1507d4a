"""The modulations of Landsat's image links."""
