"""From counts to physical values."""
