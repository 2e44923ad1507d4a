from tirosdr import _check_packages
from tirosdr.cli import main

try:
    _check_packages()  # Python looks in the working folder first.
except ImportError as error:
    raise SystemExit(f"Error: {error}") from None
main()
