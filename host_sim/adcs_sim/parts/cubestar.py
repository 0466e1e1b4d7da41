"""CubeSpace CubeStar on I2C. It exposes at the capture command; star lists and the one-second loop are left out."""

import math
from struct import pack
from typing import Any

from adcs_sim.parts.base import Site, normal_triples, true_mounting
from adcs_sim.parts.cubespace import Node

_IDLE, _COMPUTING, _FAILED, _DONE = 0, 27, 28, 29
_SOLVED = bytes((12, 0, 0, 9, 1, 10, 0x0F))
_UNDER_THREE_STARS = bytes((0, 0, 0, 0, 1, 10, 0x41))

Quaternion = tuple[float, float, float, float]


class CubeStar(Node):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        spec, rng = self.spec, self.rng
        mounting = true_mounting(spec.mounting, spec.misalignment_deg, rng)
        self._mounting = tuple(mounting.as_quat(scalar_first=True).tolist())
        self._boresight = mounting.apply((0.0, 0.0, 1.0)).tolist()
        self._noise = normal_triples(rng)
        self.power_up()

    def power_up(self) -> None:
        super().power_up()
        self._done_us: int | None = None
        self._quaternion = b""

    def command(self, identifier: int, payload: bytes) -> None:
        if identifier in (2, 3):
            self.power_up()
        elif identifier == 36:
            self._done_us = self.world.now_us + round(self.spec.latency_s * 1e6)
            if not (self.stuck and self._quaternion):
                self._quaternion = self._expose()

    def telemetry(self, identifier: int) -> bytes:
        if self._done_us is None:
            task = _IDLE
        elif self.world.now_us < self._done_us:
            task = _COMPUTING
        else:
            task = _DONE if self._quaternion else _FAILED
        if identifier == 132:
            return bytes((task,))
        if identifier == 167:
            return _SOLVED if task == _DONE else _UNDER_THREE_STARS if task == _FAILED else bytes(7)
        if identifier == 164:
            return self._quaternion if task == _DONE else bytes(8)
        if identifier == 128:
            return pack("<BBBBHH", 0, 1, 1, 0, *reversed(self.uptime()))
        return b""

    def _expose(self) -> bytes:
        truth = self.world.plant_now().truth()
        if self._blinded(truth):
            return b""
        across, about = (math.radians(noise_deg) / 2 for noise_deg in self.spec.noise_deg)
        if self.take_spike():
            across = about = 1.0
        a, b, c = next(self._noise)
        w, x, y, z = _product(_product(truth.quaternion, self._mounting), (1.0, a * across, b * across, c * about))
        k = math.copysign(10000 / math.hypot(w, x, y, z), w)
        vector = [round(part * k * self.gain) for part in (x, y, z)]  # Reversed, it reports the conjugate.
        return pack("<4h", *([round(w * k), *vector] if self.spec.scalar == "first" else [*vector, round(w * k)]))

    def _blinded(self, truth: Any) -> bool:
        spec = self.spec
        return (
            math.degrees(math.hypot(*truth.rate_rad_s)) > spec.max_rate_deg_s
            or (not truth.eclipse and self._off_axis_deg(truth.sun) < spec.sun_exclusion_deg)
            or (
                spec.earth_exclusion_deg > 0
                and self._off_axis_deg(truth.nadir) - math.degrees(truth.earth_radius_rad) < spec.earth_exclusion_deg
            )
        )

    def _off_axis_deg(self, direction: tuple[float, float, float]) -> float:
        x, y, z = self._boresight
        return math.degrees(math.acos(max(-1.0, min(1.0, x * direction[0] + y * direction[1] + z * direction[2]))))


def _product(p: tuple[float, ...], q: tuple[float, ...]) -> Quaternion:
    """Hamilton, scalar first. SciPy's takes longer than the rest of a simulated sample."""
    return (
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] + p[2] * q[0] + p[3] * q[1] - p[1] * q[3],
        p[0] * q[3] + p[3] * q[0] + p[1] * q[2] - p[2] * q[1],
    )
