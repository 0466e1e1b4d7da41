"""One camera of a CubeSpace CubeSense on I2C: the direction of the Sun or of nadir."""

import time
from math import cos, sin, sqrt
from struct import unpack

from micropython import const

from adcs import I2C
from adcs.drivers.cubespace import Node
from adcs.maths import Vector

_RESULT = const(0x94)
_RESULT_AND_CAPTURE = const(0x96)
_CAPTURE_PENDING = const(1)
_CAPTURE_DONE = const(3)  # Higher codes are faults.
_DETECTION_PENDING = const(2)
_DETECTED = const(7)
_MAX_COUNTS = const(10000)  # 0.01 degree each
_RAD_PER_COUNT = 1.74532925e-4
_USUALLY_DONE_MS = const(500)
_TIMEOUT_MS = const(3000)


class CubeSense(Node):
    kinds, noise = ("sun", "nadir"), 0.2  # with its misalignment

    def __init__(self, i2c: I2C, address: int, camera: int = 0) -> None:
        """camera is 0 or 1 on the two-camera unit, and 0 on a V3."""
        super().__init__(i2c, address)
        self._camera = camera
        self._result = bytearray(6)
        self._done_after_ms = _USUALLY_DONE_MS

    def start(self) -> None:
        self._node_type()
        self._request(_RESULT_AND_CAPTURE + self._camera, self._result)
        self._started_ms = time.ticks_ms()

    def read(self) -> Vector | None:
        """The unit vector in camera axes as it was at `captured_ms`, or None. Starts the next capture."""
        now_ms, self.nothing_in_view = time.ticks_ms(), False
        waited_ms = time.ticks_diff(now_ms, self._started_ms)
        # Asking for the next capture abandons one that is under way, so look first where that is likely.
        if 0 <= waited_ms < self._done_after_ms and self._pending(_RESULT):
            return None
        pending = self._pending(_RESULT_AND_CAPTURE)
        exposed_ms, self._started_ms = self._started_ms, now_ms
        if pending:
            if waited_ms >= _TIMEOUT_MS:
                raise OSError("camera never finishes")
            self._done_after_ms = _TIMEOUT_MS
            return None
        alpha, beta, capture, detection = unpack("<hhBB", self._result)
        if capture > _CAPTURE_DONE or detection > _DETECTED:
            raise OSError("camera fault %d, %d" % (capture, detection))
        if detection != _DETECTED:
            self.nothing_in_view = True
            return None
        if abs(alpha) > _MAX_COUNTS or abs(beta) > _MAX_COUNTS:
            raise OSError("camera angle out of range")
        self.captured_ms = exposed_ms
        counts = sqrt(alpha * alpha + beta * beta)
        off_axis = counts * _RAD_PER_COUNT
        k = sin(off_axis) / counts if counts else 0.0
        return (alpha * k, beta * k, cos(off_axis))

    def _pending(self, telemetry: int) -> bool:
        result = self._request(telemetry + self._camera, self._result)
        return result[4] == _CAPTURE_PENDING or result[5] == _DETECTION_PENDING
