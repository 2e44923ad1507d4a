"""What HIRS, the MSU and the SSU share. Together they are the TIROS Operational Vertical Sounder."""
