"""QPSK and OQPSK with CCSDS channel coding."""
