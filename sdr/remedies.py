"""What to do, on this platform, when the library, a driver or a permission is missing."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

LIBRARY_VARIABLE = "TIROSDR_SOAPY_LIBRARY"
DRIVERS = ("rtlsdr", "airspy")
USB_DEVICES = Path("/sys/bus/usb/devices")
USB_NODES = Path("/dev/bus/usb")
_USB_DRIVERS = {("0bda", "2832"): "rtlsdr", ("0bda", "2838"): "rtlsdr", ("1d50", "60a1"): "airspy"}
_TELEVISION_DRIVER = "dvb_usb_rtl28xxu"


def for_library() -> str:
    return (
        f"{_install(DRIVERS)} If it is installed in an unusual place, name the library's file in "
        f"{LIBRARY_VARIABLE}. A radio behind rtl_tcp needs no library: use --device rtl_tcp://HOST:PORT."
    )


def for_drivers(drivers: list[str]) -> str:
    return _install(tuple(drivers))


def for_access() -> str:
    """Suggest a remedy for a radio that has a driver, but is not seen or cannot be opened."""
    usual = "Check that the radio is plugged in and that no other program is using it."
    if sys.platform == "win32":
        return f"{usual} An RTL-SDR also needs the WinUSB driver, which Zadig installs."
    if sys.platform == "linux":
        return " ".join(dict.fromkeys(_linux_obstacles())) or usual
    return usual


def _install(drivers: tuple[str, ...]) -> str:
    conda = "conda install -c conda-forge " + " ".join(f"soapysdr-module-{name}" for name in drivers)
    if (Path(sys.prefix) / "conda-meta").is_dir():
        return f"Run: {conda}."
    if sys.platform == "win32":
        return "Install radioconda or PothosSDR, which include SoapySDR and its drivers."
    if sys.platform == "darwin":
        return f"Run: brew install soapysdr soapyrtlsdr (for an RTL-SDR), or: {conda}."
    packages = " ".join(f"soapysdr-module-{name}" for name in drivers)
    return f"On Debian, Ubuntu or Raspberry Pi OS, run: sudo apt install --no-install-recommends {packages}."


def _linux_obstacles() -> Iterator[str]:
    """Ask the kernel about USB devices, since drivers do not list a radio that they may not open."""
    for folder in sorted(USB_DEVICES.glob("*")):
        try:
            vendor, product, bus, number = (
                (folder / name).read_text().strip() for name in ("idVendor", "idProduct", "busnum", "devnum")
            )
        except OSError:
            continue
        if (vendor, product) not in _USB_DRIVERS:
            continue
        node = USB_NODES / bus.zfill(3) / number.zfill(3)
        if not os.access(node, os.R_OK | os.W_OK):
            rule = f'SUBSYSTEM=="usb", ATTRS{{idVendor}}=="{vendor}", ATTRS{{idProduct}}=="{product}"'
            yield (
                f'A radio is plugged in, but you may not use {node}. Put the line {rule}, GROUP="plugdev", '
                f'MODE="0660" in /etc/udev/rules.d/60-{_USB_DRIVERS[vendor, product]}.rules, join the group '
                "with 'sudo usermod -aG plugdev $USER', log in again, and plug the radio in again."
            )
        if any(link.resolve().name == _TELEVISION_DRIVER for link in folder.glob("*/driver")):
            yield (
                f"The kernel's television driver holds the RTL-SDR. Put the line 'blacklist "
                f"{_TELEVISION_DRIVER}' in /etc/modprobe.d/rtlsdr.conf, and restart the computer."
            )
