"""Files in and out, and what their headers and names say."""
