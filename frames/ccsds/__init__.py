"""CCSDS channel coding, frames and packets."""
