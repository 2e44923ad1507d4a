"""The Advanced Very High Resolution Radiometer, the imager of NOAA and MetOp."""
