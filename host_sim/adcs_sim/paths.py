"""Where the files that go on a board are, in a checkout or in an installed wheel."""

from pathlib import Path

import adcs

FIRMWARE_PACKAGE = Path(adcs.__file__).parent
_CHECKOUT = FIRMWARE_PACKAGE.parent.name == "firmware"
_DATA = Path(__file__).parent / "data"

MAIN = (FIRMWARE_PACKAGE.parent if _CHECKOUT else _DATA) / "main.py"
BOARDS = (FIRMWARE_PACKAGE.parents[1] if _CHECKOUT else _DATA) / "boards"
