"""An I2C bus, with the TCA9548A multiplexers on it: addressing, and the ways in which it fails."""

import itertools
from collections.abc import Iterator
from typing import Any

from adcs_sim.parts.base import Part, Site
from adcs_sim.wires import BusHeld, Nak

_BURST_US = 20_000
_CLOCKS_TO_FREE = 9  # The worst case: a device that has all of a byte of zeros still to send.
_LONGEST_REPLY = 64
_BITS = [[byte >> bit & 1 for bit in range(8)] for byte in range(256)]


class Segment(Part):
    """A pair of wires: the bus's own, or one channel of a multiplexer."""

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self.nodes: dict[int, Any] = {}
        self.clocks_owed = 0
        self._was_stuck = False
        self._noisy_until_us = -1

    def fault_changed(self) -> None:
        if self.stuck != self._was_stuck:
            self._was_stuck = self.stuck
            self.clocks_owed = _CLOCKS_TO_FREE if self.stuck else 0

    def held(self) -> bool:
        """A channel without its supply holds the lines low too, through its pull-up resistors."""
        return self.dead or self.clocks_owed > 0 or not self.powered

    def with_noise(self, data: bytes) -> bytes:
        if self.spike_due and self.take_spike():
            self._noisy_until_us = self.world.now_us + _BURST_US
        if self.world.now_us < self._noisy_until_us and data:
            damaged = bytearray(data)
            damaged[self.rng.integers(len(data))] ^= int(self.rng.integers(1, 256))
            return bytes(damaged)
        return data


class TCA9548A(Part):
    """One byte, with no register number, connects a channel for each bit."""

    def __init__(self, site: Site, bus: "I2CBus") -> None:
        super().__init__(site)
        self.channels = [Segment(site) for _ in range(8)]
        self.connected: list[Segment] = []
        self._bus, self._byte = bus, 0

    def write(self, data: bytes) -> None:
        if data:
            self._byte, self._bus.awaiting_stop = data[-1], self

    def read(self, count: int) -> bytes:
        return bytes((self._byte,)) * count

    def set_reset(self, level: int) -> None:
        self.powered = bool(level)
        if not level:
            self._byte = 0
            self.switch()

    def switch(self) -> None:
        self.connected = list(itertools.compress(self.channels, _BITS[self._byte]))
        self._bus.reconnect()


class I2CBus(Segment):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self.muxes: list[TCA9548A] = []
        self.awaiting_stop: TCA9548A | None = None  # A multiplexer switches at the next stop condition.
        self._segments: list[Segment] = [self]
        self._scl = 1

    def reconnect(self) -> None:
        self._segments = [self]
        for mux in self.muxes:
            self._segments += mux.connected

    def sda(self) -> int:
        return 0 if any(segment.held() for segment in self._segments) else 1

    def set_scl(self, level: int) -> None:
        for segment in self._segments:
            if level and not self._scl and segment.clocks_owed:
                segment.clocks_owed -= 1
        self._scl = level

    def write(self, address: int, data: bytes, stop: bool) -> None:
        for node in self._answering(address):
            node.write(data)
        if stop and self.awaiting_stop:
            mux, self.awaiting_stop = self.awaiting_stop, None
            mux.switch()

    def read(self, address: int, count: int) -> bytes:
        nodes = self._answering(address)
        data = nodes[0].read(count)
        for node in nodes[1:]:  # Any of them can pull SDA low.
            data = bytes(a & b for a, b in zip(data, node.read(count), strict=True))
        for segment in self._segments:
            data = segment.with_noise(data)
        return data

    def stream(self, address: int) -> Iterator[int]:
        if getattr(self._answering(address)[0], "whole_replies", False):
            return iter(self.read(address, _LONGEST_REPLY))
        return iter(lambda: self._next_byte(address), -1)

    def _next_byte(self, address: int) -> int:
        try:
            return self.read(address, 1)[0]
        except (Nak, BusHeld):  # It has failed in mid-transfer.
            return 0xFF

    def _answering(self, address: int) -> list[Any]:
        nodes = []
        for segment in self._segments:
            if segment.held():
                raise BusHeld
            node = segment.nodes.get(address)
            if node and node.powered and not node.dead:
                nodes.append(node)
        if not nodes:
            raise Nak
        return nodes
