"""The High Resolution Infrared Radiation Sounder."""
