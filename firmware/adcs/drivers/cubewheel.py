"""CubeSpace CubeWheel on I2C, flown in its own speed loop."""

from struct import pack_into, unpack_from

from micropython import const

from adcs import I2C
from adcs.drivers.cubespace import Node

_SET_REFERENCE = const(2)
_STATUS = const(130)
_WHEEL_DATA = const(137)
_BACKUP_DATA = const(138)
_SPEED_MODE = const(3)
_SET_SPEED_MODE = b"\x0a\x03"
_SET_NO_CONTROL = b"\x0a\x01"
_NODE_TYPES = (4, 8)  # The maker's library and the University of Tokyo's driver disagree.
_MAX_COUNTS = const(20000)  # 0.5 rpm each
_READS_PER_STATUS = const(16)


class CubeWheel(Node):
    kinds = ("wheel",)

    def __init__(self, i2c: I2C, address: int) -> None:
        super().__init__(i2c, address)
        self._status = bytearray(8)
        self._data = bytearray(6)
        self._reference_frame = bytearray((_SET_REFERENCE, 0, 0))
        self._reference = 0
        self._reads_to_status = 0

    def start(self) -> None:
        """Takes the wheel over at whatever speed it has."""
        if self._node_type() not in _NODE_TYPES:
            raise OSError("not a CubeWheel")
        self._request(_STATUS, self._status)
        self.set_rpm(self._counts()[0] * 0.5)
        self._command(_SET_SPEED_MODE)
        self._reads_to_status = 0

    def stop(self) -> None:
        """Lets it coast."""
        self._reads_to_status = 0
        self._command(_SET_NO_CONTROL)

    def read_rpm(self) -> float:
        speed, reference = self._counts()
        # A reset clears the reference, so the status costs bus time only then, and now and again to be sure.
        self._reads_to_status -= 1
        if reference != self._reference or self._reads_to_status < 0:
            if self._request(_STATUS, self._status)[6] != _SPEED_MODE:
                raise OSError("wheel left speed mode")
            self._reads_to_status = _READS_PER_STATUS
        return speed * 0.5

    def set_rpm(self, rpm: float) -> None:
        counts = round(rpm * 2.0)
        if not -_MAX_COUNTS <= counts <= _MAX_COUNTS:
            counts = _MAX_COUNTS if counts > 0 else -_MAX_COUNTS
        if not self._reference and counts:
            self._reads_to_status = 0  # A reference of zero could have hidden a reset.
        self._reference = counts
        pack_into("<h", self._reference_frame, 1, counts)
        self._command(self._reference_frame)

    def _counts(self) -> tuple[int, int]:
        """Speed and reference."""
        speed, reference = unpack_from("<hh", self._request(_WHEEL_DATA, self._data))
        if self._status[7] & 1:  # Backup mode: the Hall sensors stand in for the encoder.
            self._reads_to_status = 0  # in case the flag was a corrupted bit
            speed = unpack_from("<h", self._request(_BACKUP_DATA, bytearray(4)), 2)[0]
        if not -_MAX_COUNTS - 1000 <= speed <= _MAX_COUNTS + 1000:
            raise OSError("wheel speed out of range")
        return speed, reference
