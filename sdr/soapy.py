"""A radio that SoapySDR drives."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ctypes import byref, c_double, c_int, c_longlong, c_void_p

from recordings.errors import InputError
from recordings.recording import Array
from sdr import remedies, rtl
from sdr.radio import READ_WAIT_S, RadioInfo, Range, Read, StreamShape
from sdr.soapy_api import CORRUPTION, HAS_TIME, MORE_FRAGMENTS, OVERFLOW, TIMEOUT, SoapyApi, SoapyError

RECEIVE = 1
PATIENCE_S = 3.0
BIAS_TEE = "biastee"
FULL_SCALES = {"cs8": 128, "cs16": 32768}
WHOLE_GAIN_DRIVERS = ("rtlsdr", "airspy")
"""These cut the fraction off a gain, and the first still reports the gain that was asked for."""
SWITCH_WORDS = dict.fromkeys(("true", "1", "on", "yes"), "true") | dict.fromkeys(
    ("false", "0", "off", "no"), "false"
)
"""Drivers take anything but exactly "true" for off."""
RTL_BUFFER_S = 0.025
RTL_RING_S = 2.0
RTL_TRANSFER_BYTES = 16384


class SoapyRadio:
    """A radio that SoapySDR drives."""

    def __init__(self, api: SoapyApi, arguments: dict[str, str], device: str, label: str) -> None:
        self._api = api
        self._label = label
        self._arguments = arguments
        self._lock = threading.Lock()
        self._stream: int | None = None
        self._powered = False
        self._buffer_samples = 0
        self._within_buffer = False
        try:
            self._device = api.call("make", arguments)
        except SoapyError as error:
            raise InputError(f"{label} cannot be opened: {error}. {remedies.for_access()}") from None
        self._channel = self._device, RECEIVE, 0
        try:
            with self._asking("describe itself"):
                self._driver = api.text("getDriverKey", self._device).lower()
                self._settings = api.settings(self._device)
                self.info = self._describe(device)
        except InputError:
            self.close()
            raise

    def tune(self, rate_hz: float, frequency_hz: int) -> StreamShape:
        call = self._api.call
        # Airspy's driver reads its settings from the device's arguments, but RTL-SDR's ignores them there.
        for key, value in self._arguments.items():
            if key in self._settings:
                self._write_setting(key, value)
        with self._asking(f"sample at {rate_hz:,.0f} Hz"):
            call("setSampleRate", *self._channel, rate_hz)
            rate_hz = call("getSampleRate", *self._channel) or rate_hz
        with self._asking(f"tune to {frequency_hz / 1e6:.7g} MHz"):
            # This resets an RTL-SDR's own ppm correction, and Airspy has none, so the caller corrects.
            call("setFrequency", *self._channel, frequency_hz, {})
        with self._asking("prepare a stream"):
            if call("hasGainMode", *self._channel):
                call("setGainMode", *self._channel, False)
            format_name = self._best_format()
            arguments = _rtl_buffers(rate_hz) if self._driver == "rtlsdr" else {}
            self._stream = self._api.setup_stream(self._device, RECEIVE, format_name.upper(), arguments)
            self._buffer_samples = call("getStreamMTU", self._device, self._stream)
        return StreamShape(rate_hz, format_name, self._buffer_samples, PATIENCE_S)

    def set_gain(self, name: str, db: float) -> float:
        if self._driver in WHOLE_GAIN_DRIVERS:
            db = math.trunc(db)
        # Always by name: Airspy's overall gain leaves its last stage at zero until the others are full.
        with self._asking(f"set {name} to {db:g}"):
            self._api.call("setGainElement", *self._channel, name, db)
        return db

    def power_bias_tee(self) -> None:
        self._write_setting(BIAS_TEE, "true")

    def start(self) -> None:
        if code := self._api.call("activateStream", self._device, self._stream, 0, 0, 0):
            raise OSError(f"{self._label} does not start ({self._api.error_name(code)})")

    def read(self, values: Array) -> Read:
        address, flags, time_ns = c_void_p(values.ctypes.data), c_int(), c_longlong()
        # One call, since each must win back the GIL, and Airspy's driver holds only 52 ms at 10 Msps.
        wanted, wait_us = min(self._buffer_samples, len(values) // 2), round(READ_WAIT_S * 1e6)
        count = self._api.read_stream(
            self._device, self._stream, byref(address), wanted, byref(flags), byref(time_ns), wait_us
        )
        if count in (0, TIMEOUT):
            return Read(0)
        if count in (OVERFLOW, CORRUPTION):
            self._within_buffer = False
            return Read(0, overflowed=True)
        if count < 0:
            raise OSError(f"{self._label} failed ({self._api.error_name(count)}). Check its cable and power")
        # Within a buffer the time may run at another pace than between buffers, so only their starts count.
        stamped = flags.value & HAS_TIME and not self._within_buffer
        self._within_buffer = bool(flags.value & MORE_FRAGMENTS)
        return Read(count, stamp_s=time_ns.value / 1e9 if stamped else None)

    def close(self) -> None:
        with self._lock:
            device, self._device = self._device, None
        if device is None:
            return
        steps: list[tuple[object, ...]] = []
        if self._stream is not None:
            steps += [("deactivateStream", self._stream, 0, 0), ("closeStream", self._stream)]
        if self._powered:
            steps += [("writeSetting", BIAS_TEE, "false")]
        for name, *arguments in [*steps, ("unmake",)]:
            with suppress(SoapyError):  # An unplugged radio may refuse every one of them.
                self._api.call(str(name), device, *arguments)

    def _describe(self, device: str) -> RadioInfo:
        api, channel = self._api, self._channel
        gains_db = {}
        for name in api.texts("listGains", *channel):
            span = api.call("getGainElementRange", *channel, name)
            gains_db[name] = Range(
                span.low, span.high, 1 if self._driver in WHOLE_GAIN_DRIVERS else span.step
            )
        is_rtl = self._driver == "rtlsdr"
        rates_hz = {*api.numbers("listSampleRates", *channel), *(rtl.DEFAULT_RATES_HZ if is_rtl else ())}
        return RadioInfo(
            device,
            self._label,
            tuple(sorted(rates_hz)),
            gains_db,
            rate_ranges_hz=rtl.RATE_RANGES_HZ
            if is_rtl
            else tuple(api.ranges("getSampleRateRange", *channel)),
            max_steady_rate_hz=rtl.MAX_STEADY_RATE_HZ if is_rtl else None,
            tuning_hz=tuple(api.ranges("getFrequencyRange", *channel)),
            has_bias_tee=BIAS_TEE in self._settings,
        )

    def _best_format(self) -> str:
        """Prefer the radio's own integers, which make the smallest recording. Every driver has floats."""
        full_scale = c_double()
        native = self._api.text("getNativeStreamFormat", *self._channel, byref(full_scale)).lower()
        return native if abs(FULL_SCALES.get(native, math.inf) - full_scale.value) <= 1 else "cf32"

    def _write_setting(self, key: str, value: str) -> None:
        if self._settings[key]:
            if value.lower() not in SWITCH_WORDS:
                raise InputError(f"{key} in --device is a switch. Give it true or false, not '{value}'.")
            value = SWITCH_WORDS[value.lower()]
        with self._asking(f"set {key} to {value}"):
            self._api.call("writeSetting", self._device, key, value)
        if key == BIAS_TEE:
            self._powered = value == "true"

    @contextmanager
    def _asking(self, options: str) -> Iterator[None]:
        """Keep the device open during a call, and explain the error if the driver refuses it."""
        with self._lock:
            if self._device is None:
                raise InputError(f"{self._label} cannot {options}, because its stream has ended.")
            try:
                yield
            except SoapyError as error:
                raise InputError(f"{self._label} cannot {options}: {error}.") from None


def _rtl_buffers(rate_hz: float) -> dict[str, str]:
    """Ask for more and shorter buffers. The default takes half a second to fill at 250 ksps."""
    transfers = max(1, round(2 * RTL_BUFFER_S * rate_hz / RTL_TRANSFER_BYTES))
    length = transfers * RTL_TRANSFER_BYTES
    return {"bufflen": str(length), "buffers": str(math.ceil(2 * RTL_RING_S * rate_hz / length))}
