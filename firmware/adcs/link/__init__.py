"""The board's end of the link to the on-board computer: telemetry out, checked telecommands in."""

import struct
import time

from adcs import UART, Callable
from adcs.heap import import_uncached
from adcs.link import framing
from adcs.link.codec import Layout, check_arguments

# With these two, a babbling sender or a burst of commands costs a cycle bounded time. The rest waits its turn.
_BYTES_A_POLL = 256
_COMMANDS_A_POLL = 8
# Some ports' UARTs block while they send: at 115200 baud this much text takes 10 ms.
_DETAIL_CHARACTERS = 120


class Link:
    def __init__(self, uart: UART) -> None:
        self._uart = uart
        self._deframer = framing.Deframer()
        self._waiting: list[bytes] = []
        self.uart_errors = 0
        dictionary = import_uncached("adcs.link.dictionary")  # The telemetry's field names are for the ground alone.
        self._version = dictionary.VERSION
        self._commands = dictionary.TELECOMMANDS
        # By name: the APID, the layout and the next sequence count.
        self._telemetry: dict[str, list] = {
            name: [packet[0], Layout(packet[1:]), 0] for name, packet in dictionary.TELEMETRY.items()
        }

    def send(self, name: str, *values: object) -> None:
        """One telemetry packet: values flat and in declared order, a choice by name or index, NaN for no value."""
        apid, layout, sequence = entry = self._telemetry[name]
        entry[2] = sequence + 1 & framing.SEQUENCE_MASK
        data = struct.pack(">BI", self._version, time.ticks_ms() & 0x3FFFFFFF) + layout.pack(values)  # type: ignore[attr-defined]
        try:
            self._uart.write(framing.frame(framing.TELEMETRY_ID | apid, sequence, data))
        except OSError:
            self.uart_errors += 1  # Control goes on. The gap in the sequence count tells the ground.

    def event(self, name: str, detail: str = "") -> None:
        self.send("event", name, detail[:_DETAIL_CHARACTERS])

    def poll(self, handler: "Callable[[str, dict], tuple | None]") -> None:
        """Calls `handler(name, args)` for each intact telecommand, and answers it. Allocates nothing when idle.

        The handler may return a packet to send, as (name, values...), or refuse by raising ValueError(reason). Any
        other exception is answered too, and passed on.
        """
        waiting = self._waiting
        if not waiting:
            try:
                count = self._uart.any()
                if not count:
                    return
                waiting.extend(self._deframer.feed(self._uart.read(min(count, _BYTES_A_POLL)) or b""))
            except OSError:
                self.uart_errors += 1
                return
        for _ in range(min(len(waiting), _COMMANDS_A_POLL)):
            packet_id, sequence, data = framing.unpack(waiting.pop(0))
            # Anything else is not for us. Answering our own echo on a looped-back line would never end.
            if packet_id & ~framing.APID_MASK == framing.TELECOMMAND_ID:
                self._dispatch(handler, packet_id & framing.APID_MASK, sequence, data)

    def _dispatch(self, handler: "Callable[[str, dict], tuple | None]", apid: int, sequence: int, data: bytes) -> None:
        try:
            name, args = self._parse(apid, data)
            reply = handler(name, args)
            if reply:
                self.send(*reply)
        except ValueError as error:
            self.send("ack", apid, sequence, False, str(error)[:_DETAIL_CHARACTERS])
        except Exception as error:
            self.send("ack", apid, sequence, False, ("failed: %r" % error)[:_DETAIL_CHARACTERS])
            raise
        else:
            self.send("ack", apid, sequence, True, "")

    def _parse(self, apid: int, data: bytes) -> tuple[str, dict]:
        if data[0] != self._version:
            raise ValueError("format version must be %d" % self._version)
        for name, command in self._commands.items():
            if command[0] == apid:
                rows = command[1:]
                fields = [field for row in rows for field in row[0].split()]
                return name, check_arguments(rows, dict(zip(fields, Layout(rows).unpack(data[1:]))))
        raise ValueError("unknown command")
