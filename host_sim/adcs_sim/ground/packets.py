"""The ground's end of the link: telecommands to bytes, and bytes to telemetry, from the firmware's dictionary."""

import difflib
import json
import struct
from collections.abc import Iterable
from typing import Any, NamedTuple

from adcs import params
from adcs.link import framing
from adcs.link.codec import MAX_TEXT_BYTES, Layout
from adcs.link.dictionary import JSON, TELECOMMANDS, TELEMETRY, VERSION
from adcs.params.checks import number
from adcs.params.table import PARAMETERS

TICKS_PERIOD_MS = 1 << 30
_SECONDARY_HEADER = struct.Struct(">BI")


class Field(NamedTuple):
    name: str
    kind: str | tuple
    limits: tuple[float, float] | None
    default: Any  # None where the field is required.


def fields(packet: tuple) -> list[Field]:
    """A packet's declaration, one entry a field."""
    found = []
    for names, kind, *rest in packet[1:]:
        limits = (rest.pop(0), rest.pop(0)) if rest and isinstance(kind, str) else None
        found += [Field(name, kind, limits, rest[0] if rest else None) for name in names.split()]
    return found


def command_fields(name: str) -> list[Field]:
    _require_known("command", name, TELECOMMANDS)
    return fields(TELECOMMANDS[name])


def encode_command(name: str, args: dict[str, Any], sequence: int = 0) -> bytes:
    """One framed telecommand, or ValueError with what was expected. The board's `ack` repeats `sequence`."""
    declared = command_fields(name)
    for key in args:
        _require_known(f"argument of {name}", key, [field.name for field in declared])
    values = [_checked(name, field, args.get(field.name, field.default)) for field in declared]
    if "parameter" in args:
        _require_known("parameter", args["parameter"], [row[0] for row in PARAMETERS])
    if name == "set_parameter":
        values[1] = params.check(*values)
        if len(json.dumps(values[1])) > MAX_TEXT_BYTES:
            raise ValueError(f"{values[0]} must fit in {MAX_TEXT_BYTES} characters: round it")
    apid, *rows = TELECOMMANDS[name]
    return framing.frame(framing.TELECOMMAND_ID | apid, sequence, bytes([VERSION]) + Layout(tuple(rows)).pack(values))


def time_arguments(unix_s: float, at_ticks_ms: int = -1) -> dict[str, int]:
    """`set_time`'s arguments for: UTC was `unix_s` when the board stamped a packet `at_ticks_ms`."""
    whole_s, ms = divmod(round(unix_s * 1000), 1000)
    return {"unix_s": whole_s, "ms": ms, "at_ticks_ms": at_ticks_ms}


def _require_known(what: str, name: Any, known: Iterable[str]) -> None:
    known = list(known)
    if name not in known:
        close = difflib.get_close_matches(str(name), known, n=1)
        expected = f"expected one of {', '.join(known)}" if known else "expected none"
        hint = f"did you mean {close[0]}?" if close else "see docs/parameters.md" if what == "parameter" else expected
        raise ValueError(f"unknown {what}: {name!r}; {hint}")


def _checked(command: str, field: Field, value: Any) -> Any:
    if value is None:
        raise ValueError(f"{command} needs {field.name}")
    if field.limits:
        return number(field.name, value, float if field.kind == "f" else int, *field.limits)
    if isinstance(field.kind, tuple):
        if value not in field.kind:
            choices = ", ".join(str(choice).lower() for choice in field.kind)
            raise ValueError(f"{field.name} must be one of {choices}, not {value!r}")
    elif field.kind != JSON and not isinstance(value, str):
        raise ValueError(f"{field.name} must be text, not {value!r}")
    return value


_TELEMETRY_BY_ID = {
    framing.TELEMETRY_ID | packet[0]: (name, Layout(packet[1:]), [field.name for field in fields(packet)])
    for name, packet in TELEMETRY.items()
}
_COMMAND_NAMES = {packet[0]: name for name, packet in TELECOMMANDS.items()}


class Decoder:
    """Telemetry from a byte stream that may start anywhere, come in any pieces and hold noise."""

    def __init__(self) -> None:
        self._deframer = framing.Deframer()
        self.unknown = 0  # Sound packets that are not telemetry of this release.

    @property
    def damaged(self) -> int:
        return self._deframer.damaged

    def feed(self, data: bytes) -> list[tuple[str, dict[str, Any]]]:
        """(name, fields) of each packet completed. All have `ticks_ms` and `sequence`; an ack names its `command`."""
        decoded = []
        for packet in self._deframer.feed(data):
            try:
                decoded.append(_decode(*framing.unpack(packet)))
            except (KeyError, ValueError, struct.error):
                self.unknown += 1
        return decoded


def _decode(packet_id: int, sequence: int, data: bytes) -> tuple[str, dict[str, Any]]:
    name, layout, names = _TELEMETRY_BY_ID[packet_id]
    version, ticks_ms = _SECONDARY_HEADER.unpack_from(data)
    if version != VERSION:
        raise ValueError(f"format version {version}")
    packet: dict[str, Any] = {"ticks_ms": ticks_ms, "sequence": sequence}
    packet.update(zip(names, layout.unpack(data[_SECONDARY_HEADER.size :]), strict=True))
    if name == "ack":
        packet["command"] = _COMMAND_NAMES.get(packet["command_apid"])
    return name, packet
