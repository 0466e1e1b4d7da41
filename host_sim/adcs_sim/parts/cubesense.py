"""CubeSpace CubeSense on I2C: a unit with one or two fisheye cameras, each finding the Sun or the lit Earth."""

import math
from struct import pack

from adcs_sim.parts import specs
from adcs_sim.parts.base import Part, Site, normal_triples, transform, true_mounting
from adcs_sim.parts.cubespace import Node
from adcs_sim.wires import Nak

_START_UP = bytes(6)
_PENDING = pack("<hhBB", 0, 0, 1, 2)
_DONE, _TOO_FEW_EDGES, _SUN_NOT_FOUND, _SUCCESS = 2, 4, 6, 7
# The maker gives 0.3, 0.5 and 1.0 degrees (3 sigma) for the Sun within 40, 60 and 90 degrees of the boresight.
_SHARP_WITHIN_DEG = 50.0


class Camera(Part):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        spec, rng = self.spec, self.rng
        self._sees_sun = isinstance(spec, specs.SunSensor)
        self._from_body = true_mounting(spec.mounting, spec.misalignment_deg, rng).inv().as_matrix().tolist()
        self._noise = normal_triples(rng)
        self._latency_us = round(spec.latency_s * 1e6)
        self.power_up()

    def power_up(self) -> None:
        self._result = _START_UP
        self._done_us = 0

    def result(self) -> bytes:
        return self._result if self.world.now_us >= self._done_us else _PENDING

    def capture(self) -> None:
        self._done_us = self.world.now_us + self._latency_us
        if not self.stuck or self._result is _START_UP:
            self._result = self._expose()

    def _expose(self) -> bytes:
        if self.spike_due and self.take_spike():
            return pack("<hhBB", *self.rng.integers(-6000, 6000, 2), _DONE, _SUCCESS)
        truth = self.world.plant_now().truth()
        x, y, z = transform(self._from_body, truth.sun if self._sees_sun else truth.nadir)
        across = math.hypot(x, y)
        off_axis_deg = math.degrees(math.atan2(across, z))
        if truth.eclipse or off_axis_deg > self.spec.field_of_view_deg / 2:
            return pack("<hhBB", 0, 0, _DONE, _SUN_NOT_FOUND if self._sees_sun else _TOO_FEW_EDGES)
        noise_deg = self.spec.noise_deg
        if off_axis_deg > _SHARP_WITHIN_DEG:
            noise_deg *= (off_axis_deg / _SHARP_WITHIN_DEG) ** 1.5
        k = off_axis_deg / across if across else 0.0
        noise = next(self._noise)
        alpha = round(100 * self.gain * (k * x + noise_deg * noise[0]))
        beta = round(100 * self.gain * (k * y + noise_deg * noise[1]))
        if abs(alpha) > 10000 or abs(beta) > 10000:
            return pack("<hhBB", 0, 0, _DONE, _TOO_FEW_EDGES)
        return pack("<hhBB", alpha, beta, _DONE, _SUCCESS)


class CubeSense(Node):
    """Faults belong to its cameras. The unit does not answer for a dead one, but still does for the other."""

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self.cameras: dict[int, Camera] = {}

    def command(self, identifier: int, payload: bytes) -> None:
        if identifier == 20 and (camera := self.cameras.get(payload[0] if payload else 0)):
            camera.capture()
        elif identifier == 0 and payload in (b"\x02", b"\x03"):
            for camera in self.cameras.values():
                camera.power_up()

    def telemetry(self, identifier: int) -> bytes:
        if identifier == 0x80:
            return pack("<BBBBHH", 0, 1, 1, 0, *self.uptime())
        if not 0x94 <= identifier <= 0x99:
            return b""
        camera = self.cameras.get(identifier & 1)
        if camera is None or camera.dead:
            raise Nak
        result = camera.result()
        if identifier >= 0x96:
            camera.capture()
        return result
