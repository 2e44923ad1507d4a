"""Frame synchronisation, error correction, CCSDS packets and files of frames."""
