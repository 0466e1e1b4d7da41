"""Commanding a board over a serial port, one command at a time."""

import random
import time
from collections.abc import Iterator
from typing import Any

from adcs.link.framing import SEQUENCE_MASK
from adcs_sim.errors import InputError
from adcs_sim.ground.packets import Decoder, encode_command, time_arguments
from adcs_tools.ground.source import Packet, Port


class Uplink:
    def __init__(self, port: Port, timeout_s: float) -> None:
        self._port = port
        self._timeout_s = timeout_s
        self._decoder = Decoder()
        # A late answer to an earlier session's command must not pass for the answer to ours.
        self._sequence = random.randint(0, SEQUENCE_MASK)

    def time_now(self) -> dict[str, int]:
        """`set_time`'s arguments, tied to the next packet's stamp so that the wait for a cycle adds no error."""
        _, latest = next(self._arrivals("no telemetry"))[-1]
        return time_arguments(time.time(), latest["ticks_ms"])

    def command(self, name: str, args: dict[str, Any]) -> tuple[dict[str, Any], list[Packet]]:
        """The command's ack, and the other packets that came meanwhile."""
        self._sequence = self._sequence + 1 & SEQUENCE_MASK
        self._port.write(encode_command(name, args, self._sequence))
        heard: list[Packet] = []
        arrivals = self._arrivals(f"no answer to {name}, which may or may not have been carried out,")
        while True:
            packets = next(arrivals)
            heard += packets
            for kind, packet in packets:
                if kind == "ack" and (packet["command"], packet["command_sequence"]) == (name, self._sequence):
                    return packet, heard

    def _arrivals(self, complaint: str) -> Iterator[list[Packet]]:
        end = time.monotonic() + self._timeout_s
        while time.monotonic() < end:
            if packets := self._decoder.feed(self._port.read()):
                yield packets
        raise InputError(f"{self._port.name}: {complaint} in {self._timeout_s:g} s; check the wiring and --baud")
