"""The board's end of the link to the on-board computer: telemetry out, checked telecommands in."""

import struct
import time

from adcs.link import framing
from adcs.link.codec import Layout
from adcs.link.dictionary import TELECOMMANDS, TELEMETRY, VERSION
from adcs.params.checks import number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Handler = Callable[[str, dict], object]

# With these two, a babbling sender or a burst of commands costs a cycle bounded time. The rest waits its turn.
_BYTES_A_POLL = 256
_COMMANDS_A_POLL = 8
# Some ports' UARTs block while they send: at 115200 baud this much text takes 10 ms.
_DETAIL_CHARACTERS = 120


class Link:
    def __init__(self, uart: "Any") -> None:
        self._uart = uart
        self._deframer = framing.Deframer()
        self._waiting: list[bytes] = []
        self._layouts = {name: Layout(packet[1:]) for name, packet in TELEMETRY.items()}
        self._sequences = {name: 0 for name in TELEMETRY}  # noqa: C420 (not every MicroPython build has fromkeys)

    def send(self, name: str, *values: "Any") -> None:
        """One telemetry packet: values flat and in declared order, a choice by name or index, NaN for no value."""
        sequence = self._sequences[name]
        self._sequences[name] = sequence + 1 & framing.SEQUENCE_MASK
        data = struct.pack(">BI", VERSION, time.ticks_ms() & 0x3FFFFFFF) + self._layouts[name].pack(values)  # type: ignore[attr-defined]
        try:
            self._uart.write(framing.frame(framing.TELEMETRY_ID | TELEMETRY[name][0], sequence, data))
        except OSError:
            pass  # Control goes on without telemetry. The gap in the sequence count tells the ground.

    def event(self, name: str, detail: str = "") -> None:
        self.send("event", name, str(detail)[:_DETAIL_CHARACTERS])

    def parameter(self, name: str, value: "Any") -> None:
        self.send("parameter", name, value)

    def poll(self, handler: "Handler") -> None:
        """Calls `handler(name, args)` for each sound telecommand, and answers it. Allocates nothing when idle.

        The handler refuses by raising ValueError(reason). Any other exception is answered too, and passed on.
        """
        waiting = self._waiting
        if not waiting:
            try:
                count = self._uart.any()
                if not count:
                    return
                waiting.extend(self._deframer.feed(self._uart.read(min(count, _BYTES_A_POLL)) or b""))
            except OSError:
                return
        for _ in range(min(len(waiting), _COMMANDS_A_POLL)):
            packet_id, sequence, data = framing.unpack(waiting.pop(0))
            # Anything else is not for us. Answering our own echo on a looped-back line would never end.
            if packet_id & ~framing.APID_MASK == framing.TELECOMMAND_ID:
                self._obey(handler, packet_id & framing.APID_MASK, sequence, data)

    def _obey(self, handler: "Handler", apid: int, sequence: int, data: bytes) -> None:
        try:
            name, args = _parse(apid, data)
            handler(name, args)
        except ValueError as error:
            self.send("ack", apid, sequence, False, str(error)[:_DETAIL_CHARACTERS])
        except Exception as error:
            self.send("ack", apid, sequence, False, ("failed: %r" % error)[:_DETAIL_CHARACTERS])
            raise
        else:
            self.send("ack", apid, sequence, True, "")


def _parse(apid: int, data: bytes) -> "tuple[str, dict]":
    if data[0] != VERSION:
        raise ValueError("format version must be %d" % VERSION)
    for name, command in TELECOMMANDS.items():
        if command[0] == apid:
            values = Layout(command[1:]).unpack(data[1:])
            args = {}
            for row in command[1:]:
                for field in row[0].split():
                    value = args[field] = values.pop(0)
                    if value is None:
                        raise ValueError("%s is not valid" % field)
                    if isinstance(row[1], str) and len(row) > 2:
                        number(field, value, type(value), row[2], row[3])
            return name, args
    raise ValueError("unknown command")
