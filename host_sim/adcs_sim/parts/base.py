"""What every part shares: its view of the world, its noise and its faults."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.spatial.transform import Rotation

Vector = tuple[float, float, float]
_NOISE_BLOCK = 3072


class World(Protocol):
    now_us: int  # by the board's clock
    coils: list[list[Any]]  # of each axis

    def plant_now(self) -> Any:
        """The plant, brought up to the present."""

    def coil_changed(self) -> None:
        """A coil's dipole has changed."""

    def coil_switched(self, device: str, direction: int) -> None:
        """A coil's driver has changed its direction."""

    def sampled(self, duration_us: int) -> None:
        """A magnetometer's measurement starts now."""


class Site(NamedTuple):
    """Where a part is fitted. Every part is built from one."""

    world: World
    rng: np.random.Generator
    device: str
    spec: Any = None  # the device's table in the scenario
    wiring: Mapping[str, Any] = {}  # from its row of the board's PARTS
    number: int = 0  # among the device's parts
    of: int = 1  # that many


class Part:
    """The fault schedule sets the attributes below, between calls to `before_fault` and `fault_changed`."""

    def __init__(self, site: Site) -> None:
        self.world, self.rng, self.spec = site.world, site.rng, site.spec
        self.powered = True
        self.dead = False
        self.stuck = False
        self.gain = 1.0
        self.spiking = False
        self.spike_due = False

    def set_supply(self, level: int) -> None:
        if bool(level) != self.powered:
            self.powered = bool(level)
            self.power_up()
            self.fault_changed()

    def power_up(self) -> None:
        """Returns to the state in which it starts."""

    def before_fault(self) -> None:
        """For parts that work out their past only when asked."""

    def fault_changed(self) -> None:
        """For parts that act on the plant between transfers."""

    def take_spike(self) -> bool:
        due, self.spike_due = self.spike_due, False
        return due


class Registers:
    """Byte registers on I2C: a write names one, and both writes and reads go on to the next. Mix it into a part."""

    registers: bytearray
    pointer = 0

    def write(self, data: bytes) -> None:
        if data:
            self.pointer = data[0]
            for value in data[1:]:
                self.write_register(self.pointer, value)
                self.pointer = self.pointer + 1 & 0xFF

    def read(self, count: int) -> bytes:
        """An emulated processor reads one byte a call."""
        first, self.pointer = self.pointer, self.pointer + count & 0xFF
        return self.read_registers(first, count).ljust(count, b"\0")

    def write_register(self, register: int, value: int) -> None:
        self.registers[register] = value

    def read_registers(self, first: int, count: int) -> bytes:
        return bytes(self.registers[first : first + count])


def normal_values(rng: np.random.Generator) -> Iterator[float]:
    """Endless unit noise, drawn in blocks because a call to NumPy costs as much as a sensor sample."""
    return itertools.chain.from_iterable(rng.standard_normal(_NOISE_BLOCK).data for _ in itertools.count())


def normal_triples(rng: np.random.Generator) -> Iterator[Vector]:
    values = normal_values(rng)
    return zip(values, values, values, strict=False)


def int16(counts: float) -> int:
    """Rounded, and clipped to a 16-bit register."""
    return round(counts) if -32768 < counts < 32767 else 32767 if counts > 0 else -32768


def true_mounting(mounting: tuple[float, ...], misalignment_deg: float, rng: np.random.Generator) -> Rotation:
    """Sensor axes to body axes, as built."""
    error = Rotation.from_rotvec(rng.normal(0.0, math.radians(misalignment_deg), 3))
    return Rotation.from_quat(mounting, scalar_first=True) * error


def transform(rows: list[list[float]], v: Vector) -> Vector:
    (a, b, c), (d, e, f), (g, h, i) = rows
    x, y, z = v
    return (a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z)
