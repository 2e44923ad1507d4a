"""Video on an AM subcarrier, which frequency-modulates the carrier."""
