"""The I2C bus itself: addressing, and the ways in which it fails."""

import numpy as np

from adcs_sim.parts.base import Part, World
from adcs_sim.parts.cubespace import Node
from adcs_sim.wires import BusHeld, Nak

_BURST_US = 20_000
_CLOCKS_TO_FREE = 9  # The worst case: a device that has all of a byte of zeros still to send.


class I2CBus(Part):
    def __init__(self, world: World, rng: np.random.Generator) -> None:
        super().__init__(world, rng)
        self.nodes: dict[int, Node] = {}
        self._clocks_owed = 0
        self._was_stuck = False
        self._scl = 1
        self._noisy_until_us = -1

    def fault_changed(self) -> None:
        if self.stuck != self._was_stuck:
            self._was_stuck = self.stuck
            self._clocks_owed = _CLOCKS_TO_FREE if self.stuck else 0

    def sda(self) -> int:
        return 0 if self.dead or self._clocks_owed else 1

    def set_scl(self, level: int) -> None:
        if level and not self._scl and self._clocks_owed:
            self._clocks_owed -= 1
        self._scl = level

    def node(self, address: int) -> Node:
        if self.dead or self._clocks_owed:
            raise BusHeld
        node = self.nodes.get(address)
        if node is None or node.dead:
            raise Nak
        return node

    def read(self, address: int, count: int) -> bytes:
        data = self.node(address).read(count)
        if self.spike_due and self.take_spike():
            self._noisy_until_us = self.world.now_us + _BURST_US
        if self.world.now_us < self._noisy_until_us and data:
            damaged = bytearray(data)
            damaged[self.rng.integers(count)] ^= int(self.rng.integers(1, 256))
            return bytes(damaged)
        return data
