"""What every part shares: its view of the world, its noise and its faults."""

import math
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from scipy.spatial.transform import Rotation

Vector = tuple[float, float, float]


class World(Protocol):
    now_us: int

    def plant_now(self) -> Any:
        """The plant, brought up to the present."""


class Part:
    """The fault schedule sets the attributes below, between calls to `before_fault` and `fault_changed`."""

    def __init__(self, world: World, rng: np.random.Generator) -> None:
        self.world = world
        self.rng = rng
        self.dead = False
        self.stuck = False
        self.gain = 1.0
        self.spiking = False
        self.spike_due = False

    def power_up(self) -> None:
        """Returns to the state in which it starts."""

    def before_fault(self) -> None:
        """For parts that work out their past only when asked."""

    def fault_changed(self) -> None:
        """For parts that act on the plant between transfers."""

    def take_spike(self) -> bool:
        due, self.spike_due = self.spike_due, False
        return due


def normal_triples(rng: np.random.Generator) -> Iterator[list[float]]:
    """Endless unit noise, drawn in blocks because a call to NumPy costs as much as a sensor sample."""
    while True:
        yield from rng.standard_normal((1024, 3)).tolist()


def true_mounting(mounting: tuple[float, ...], misalignment_deg: float, rng: np.random.Generator) -> Rotation:
    """Sensor axes to body axes, as built."""
    error = Rotation.from_rotvec(rng.normal(0.0, math.radians(misalignment_deg), 3))
    return Rotation.from_quat(mounting, scalar_first=True) * error


def transform(rows: list[list[float]], v: Vector) -> Vector:
    (a, b, c), (d, e, f), (g, h, i) = rows
    x, y, z = v
    return (a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z)
