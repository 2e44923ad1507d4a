"""Nimbus 5's Selective Chopper Radiometer, which comes only from archive tapes."""
