"""What AMSU-A and MHS share."""
