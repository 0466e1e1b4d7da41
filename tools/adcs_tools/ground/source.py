"""Where telemetry comes from: a serial port, or a recording, which is the port's bytes as they arrived."""

import argparse
import json
import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import serial

from adcs.link.dictionary import VERSION
from adcs_sim.errors import InputError
from adcs_sim.ground.packets import TICKS_PERIOD_MS, Decoder

Packet = tuple[str, dict[str, Any]]

_LONGEST_GAP_MS = 3_600_000


class Port:
    """A serial port whose failures name it."""

    def __init__(self, name: str, baud: int) -> None:
        self.name = name
        try:
            # Exclusive, because two readers would each get half of the bytes.
            self._serial = serial.Serial(name, baud, timeout=0.1, write_timeout=5, exclusive=True)
        except (OSError, ValueError, OverflowError) as error:
            number = getattr(error, "errno", None)
            reason = "in use by another program" if "lock" in str(error) else os.strerror(number) if number else error
            raise InputError(f"{name}: cannot be opened as a serial port at {baud} baud: {reason}") from None

    def __enter__(self) -> "Port":
        return self

    def __exit__(self, *_: object) -> None:
        self._serial.close()

    def read(self) -> bytes:
        """Returns as soon as there is something, or empty after a short wait."""
        try:
            return self._serial.read(self._serial.in_waiting or 1)
        except OSError:
            raise InputError(f"{self.name}: the port was lost; check the cable") from None

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError:
            raise InputError(f"{self.name}: the port takes no data; check the cable") from None


def seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"expected a positive number of seconds, not {text}")
    return float(text)


def add_port_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="serial port wired to the board's link UART (not its USB REPL)")
    parser.add_argument("--baud", type=int, default=115200, help="default: %(default)s")


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", nargs="?", type=Path, help="file of link bytes, as `adcs monitor --record` saves")
    add_port_arguments(parser)
    parser.add_argument("--duration", type=seconds, metavar="S", help="listen this long (default: until Ctrl-C)")


def telemetry(args: argparse.Namespace, record: Path | None = None) -> Iterator[Packet]:
    """The packets of the source that `args` names, each with `t_s`, the board's time since the first one."""
    source = args.port or args.recording
    if not source or (args.port and args.recording):
        raise InputError("expected either a recording or --port PORT")
    live = bool(args.port) or args.recording.is_char_device()
    if record and not live:
        raise InputError(f"{source}: is a recording already; --record needs --port")
    decoder = Decoder()
    elapsed_ms, last_ms = 0, None
    for data in _listen(str(source), args.baud, args.duration, record) if live else _read(source):
        for name, packet in decoder.feed(data):
            if last_ms is not None:
                step_ms = (packet["ticks_ms"] - last_ms) % TICKS_PERIOD_MS
                was_reset = packet["ticks_ms"] < last_ms and step_ms > _LONGEST_GAP_MS
                elapsed_ms += packet["ticks_ms"] if was_reset else step_ms
            last_ms = packet["ticks_ms"]
            yield name, {"t_s": elapsed_ms / 1000, **packet}
    skipped = f"{decoder.damaged} damaged frames and {decoder.unknown} packets of another kind or version"
    if last_ms is None:
        hint = "check the wiring and --baud" if live else "expected the bytes that `adcs monitor --record` saves"
        found = f", only {skipped}" if decoder.damaged or decoder.unknown else ""
        raise InputError(f"{source}: no telemetry of format version {VERSION}{found}; {hint}")
    if decoder.damaged or decoder.unknown:
        print(f"{source}: skipped {skipped}", file=sys.stderr)


def describe(name: str, packet: dict[str, Any]) -> str:
    """One line for a person. Text is quoted, so that nothing in it can steer the terminal."""
    shown = [
        f"{key}={value:.6g}" if isinstance(value, float) else f"{key}={_word(value)}"
        for key, value in packet.items()
        if key not in ("t_s", "ticks_ms", "sequence") and value == value and value != ""
    ]
    return f"{name:9} {' '.join(shown)}"


def _word(value: Any) -> str:
    return value if isinstance(value, str) and value.isidentifier() else json.dumps(value)


def _read(path: Path) -> Iterator[bytes]:
    try:
        with open(path, "rb") as file:
            while data := file.read(1 << 16):
                yield data
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _listen(name: str, baud: int, duration_s: float | None, record: Path | None) -> Iterator[bytes]:
    end = time.monotonic() + (duration_s or math.inf)
    with ExitStack() as stack:
        port = stack.enter_context(Port(name, baud))
        # Appended and unbuffered: neither an earlier pass nor the last second before a crash is lost.
        file = stack.enter_context(open(record, "ab", buffering=0)) if record else None
        try:
            while time.monotonic() < end:
                data = port.read()
                if file:
                    file.write(data)
                yield data
        except KeyboardInterrupt:
            return
