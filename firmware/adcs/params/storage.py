"""A dictionary kept in flash so that a power cut or a flipped bit leaves the old values or the new, never a mix.

Two files hold the same line: eight hex digits of CRC-32, a space, and the JSON `[version, values]` that it covers.
"""

import json
from binascii import crc32

from adcs.heap import import_uncached
from adcs.params import DEPLOYED

_VERSION = 1
_MAX_BYTES = 8192  # twice what every parameter together takes


def files(name: str, values: dict) -> dict[str, bytes]:
    """The files that hold `values`, by name."""
    line = _line(json.dumps([_VERSION, values]).encode())
    return {name + ".a": line, name + ".b": line}


class Store:
    def __init__(self, name: str) -> None:
        self._name = name

    def load(self) -> dict | None:
        """The values of the first valid copy. Never raises."""
        for suffix in (".a", ".b"):
            values = _parse(_read(self._name + suffix))
            if values is not None:
                return values
        try:  # An image from `adcs manifest` holds a third copy of the parameters as deployed.
            return _parse(import_uncached("adcs.image").DEPLOYED) if self._name == DEPLOYED else None
        except ImportError:
            return None

    def save(self, values: dict) -> None:
        """Raises OSError if the flash does not take it; one valid copy is still left."""
        copies = files(self._name, values)
        # The copy that `load` would use goes last: after an earlier power cut it may be the only valid one.
        for path in sorted(copies, reverse=_parse(_read(self._name + ".a")) is not None):
            if not _read(path).startswith(copies[path]):
                with open(path, "wb") as file:
                    file.write(copies[path])
                if not _read(path).startswith(copies[path]):
                    raise OSError("%s did not read back" % path)


def _line(text: bytes) -> bytes:
    return ("%08x " % crc32(text)).encode() + text + b"\n"


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return b"".join([file.read(512) for _ in range(_MAX_BYTES // 512)])  # `read(n)` allocates n bytes first
    except OSError:
        return b""


def _parse(data: bytes) -> dict | None:
    line = data[: data.find(b"\n") + 1]  # Anything after it is the tail of a longer, older file.
    text = line[9:-1]
    if line != _line(text):
        return None
    try:
        version, values = json.loads(text.decode())
    except Exception:  # Deep nesting, for one, ends in a different error on each runtime.
        return None
    return values if version == _VERSION and isinstance(values, dict) else None
