"""Live sources of samples: SoapySDR and rtl_tcp."""
