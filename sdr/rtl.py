"""What is true of an RTL-SDR dongle, whether it is reached through SoapySDR or through rtl_tcp."""

from sdr.radio import Range

RATE_RANGES_HZ = (Range(225_001, 300_000), Range(900_001, 3_200_000))
DEFAULT_RATES_HZ = (250e3, 1.024e6, 2.048e6, 2.4e6)
MAX_STEADY_RATE_HZ = 2.4e6
