"""The frames of the AMSU Information Processor, which HRPT carries from NOAA-15 on."""
