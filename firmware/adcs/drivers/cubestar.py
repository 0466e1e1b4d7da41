"""CubeSpace CubeStar star tracker on I2C, triggered for one image at a time so that its age is known."""

import time
from math import sqrt
from struct import unpack

from micropython import const

from adcs import I2C
from adcs.drivers.cubespace import Node
from adcs.maths import Quaternion

_CAPTURE = b"\x24"
_TASK_STATUS = const(132)
_QUATERNION = const(164)
_PERFORMANCE = const(167)
_FAILED = (16, 22, 25, 28, 36)  # in capture, detection, identification, attitude and the choice of the best stars
_DONE = const(29)
_ATTITUDE_FOUND = const(0x08)
_TIMEOUT_MS = const(3000)


class CubeStar(Node):
    kinds, noise, settings = ("attitude",), "star_tracker_noise_deg", ("star_tracker_scalar",)

    def __init__(self, i2c: I2C, address: int, scalar: str) -> None:
        super().__init__(i2c, address)
        self._scalar_first = scalar == "first"
        self._task = bytearray(1)
        self._performance = bytearray(7)
        self._quaternion = bytearray(8)

    def start(self) -> None:
        self._node_type()
        self._capture()

    def read(self) -> Quaternion | None:
        """Tracker axes to GCRS as they were at `captured_ms`, or None. Starts the next capture."""
        task = self._request(_TASK_STATUS, self._task)[0]
        exposed_ms, self.nothing_in_view = self._started_ms, False
        if task != _DONE and task not in _FAILED:
            if 0 <= time.ticks_diff(time.ticks_ms(), exposed_ms) < _TIMEOUT_MS:
                return None
            self._capture()
            raise OSError("star tracker never finishes")
        found = task == _DONE and self._request(_PERFORMANCE, self._performance)[6] & _ATTITUDE_FOUND
        if found:
            self._request(_QUATERNION, self._quaternion)
        self._capture()
        if not found:
            self.nothing_in_view = True
            return None
        a, b, c, d = unpack("<hhhh", self._quaternion)
        length = sqrt(a * a + b * b + c * c + d * d)
        if not 9990.0 < length < 10010.0:
            raise OSError("star tracker quaternion is not of unit length")
        self.captured_ms = exposed_ms
        if self._scalar_first:
            return (a / length, b / length, c / length, d / length)
        return (d / length, a / length, b / length, c / length)

    def _capture(self) -> None:
        self._command(_CAPTURE)
        self._started_ms = time.ticks_ms()
