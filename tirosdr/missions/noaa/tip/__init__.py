"""The frames of the TIROS Information Processor, which both HRPT and DSB carry."""
