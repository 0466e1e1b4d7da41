"""Values to bytes and back, by a packet's rows in the dictionary."""

import json
import struct

TEXT = "s"  # A length byte, then UTF-8.
JSON = "j"  # TEXT that holds one JSON value.
MAX_TEXT_BYTES = 255
_RANGES = {"B": (0, 255), "h": (-32768, 32767), "H": (0, 65535), "i": (-0x80000000, 0x7FFFFFFF), "I": (0, 0xFFFFFFFF)}
_NO_CHOICE = 255


class Layout:
    """Packs and unpacks one packet's values, flat and in declared order."""

    def __init__(self, rows: tuple) -> None:
        kinds = [row[1] for row in rows for _ in row[0].split()]
        self._texts = tuple(kind for kind in kinds if kind in (TEXT, JSON))
        self._kinds = tuple(kinds[: len(kinds) - len(self._texts)])  # of the numbers
        self._format = ">" + "".join("B" if isinstance(kind, tuple) else kind for kind in self._kinds)
        self._not_floats = bytes(i for i, kind in enumerate(self._kinds) if kind != "f")

    def pack(self, values: tuple | list) -> bytes:
        """No value can make it raise: integers saturate, an unknown choice is 255, None is NaN, and text is cut."""
        kinds = self._kinds
        numbers = list(values[: len(kinds)] if self._texts else values)
        for i in self._not_floats:
            kind, value = kinds[i], numbers[i]
            if kind.__class__ is tuple:
                if value in kind:
                    numbers[i] = kind.index(value)
                elif not (isinstance(value, int) and 0 <= value < len(kind)):
                    numbers[i] = _NO_CHOICE
            elif value is not True and value is not False:
                low, high = _RANGES[kind]
                if value is None or value != value:
                    numbers[i] = 0
                else:
                    numbers[i] = low if value < low else high if value > high else int(value)
        try:
            data = struct.pack(self._format, *numbers)
        except Exception:  # The type differs between CPython and MicroPython.
            data = struct.pack(self._format, *[_float32(n) if k == "f" else n for k, n in zip(kinds, numbers)])
        for i in range(len(self._texts)):
            value = values[len(kinds) + i]
            data += _text(json.dumps(value) if self._texts[i] == JSON else str(value))
        return data

    def unpack(self, data: bytes) -> list:
        """ValueError unless `data` is exactly one such packet. A choice that this release lacks comes out as None."""
        end = struct.calcsize(self._format)
        if len(data) < end:
            raise ValueError("wrong length")
        values = list(struct.unpack_from(self._format, data))
        for i, kind in enumerate(self._kinds):
            if kind.__class__ is tuple:
                values[i] = kind[values[i]] if values[i] < len(kind) else None
        for kind in self._texts:
            start = end + 1
            try:
                end = start + data[end]
                text = data[start:end].decode()
                values.append(json.loads(text) if kind == JSON else text)
            except Exception:  # Short, not UTF-8 or not JSON, and each runtime has its own types for those.
                raise ValueError("malformed text or value")
        if end != len(data):
            raise ValueError("wrong length")
        return values


def check_arguments(rows: tuple, given: dict) -> dict:
    """A telecommand's arguments with their defaults filled in, or ValueError that names the wrong one."""
    arguments = {}
    for row in rows:
        kind, choice = row[1], isinstance(row[1], tuple)
        default = (row[2 if choice else 4 :] + (None,))[0]
        for field in row[0].split():
            value = arguments[field] = given.get(field, default)
            if value is None or (choice and value not in kind):
                raise ValueError("%s is not valid" % field)
            if not choice and len(row) > 2:
                whole = kind != "f"
                if not (isinstance(value, int if whole else (int, float)) and row[2] <= value <= row[3]):  # NaN too.
                    raise ValueError("%s must be a %snumber from %s to %s" % ((field, "whole " * whole) + row[2:4]))
    for field in given:
        if field not in arguments:
            raise ValueError("no argument is named %s" % field)
    return arguments


def _float32(value: float | None) -> float:
    if value is None:
        return float("nan")
    return float("inf" if value > 0 else "-inf") if abs(value) > 3.4e38 else value


def _text(text: str) -> bytes:
    data = text.encode()
    length = min(len(data), MAX_TEXT_BYTES)
    while 0 < length < len(data) and data[length] & 0xC0 == 0x80:  # Do not cut a character in two.
        length -= 1
    return bytes((length,)) + data[:length]
