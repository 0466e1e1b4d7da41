"""PNI RM3100 on I2C: the same registers as on SPI, but with no read bit, and refusals by NACK."""

from adcs_sim.parts.rm3100 import RM3100
from adcs_sim.wires import Nak

_POLL, _CONTINUOUS, _STATUS = 0x00, 0x01, 0x34
_WRITABLE = {_POLL, _CONTINUOUS, *range(0x04, 0x0A), *range(0x0B, 0x24), 0x33, 0x35}
_UNDEFINED_STATUS_BITS = 0x2B


class RM3100_I2C(RM3100):
    _pointer = 0

    def write(self, data: bytes) -> None:
        if not data:
            return
        self._pointer = data[0]
        if data[0] & 0x80:
            raise Nak
        if len(data) > 1:
            if data[0] not in _WRITABLE or (data[0] == _POLL and self._registers[_CONTINUOUS] & 1):
                raise Nak
            self.set_select(0)
            self.transfer(data)

    def read(self, count: int) -> bytes:
        first, self._pointer = self._pointer, self._pointer + count & 0x7F
        self.set_select(0)
        reply = self.transfer(bytes((0x80 | first,)) + bytes(count))[1:]
        return bytes((reply[0] | _UNDEFINED_STATUS_BITS,)) + reply[1:] if first == _STATUS else reply
