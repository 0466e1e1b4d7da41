"""PNI RM3000 (3D MagIC) in standard mode, on SPI."""

from adcs_sim.parts.magnetometer import NEVER
from adcs_sim.parts.pni import PNI

_RETURN_BYTE = b"\x9a"
_MULTI_AXIS_START = 2
_CYCLE_COUNTS = 3
_MULTI_AXIS_RESULT = 9


class RM3000(PNI):
    def power_up(self) -> None:
        self._registers = bytearray(bytes(_CYCLE_COUNTS) + b"\x02\x00" * 3 + bytes(9))
        self._address = None
        self._reading = False
        self._result = b""
        self.ready_us = NEVER

    def transfer(self, data: bytes) -> bytes:
        reply = self._take(data)
        while len(reply) < len(data):
            reply += self._take(data[len(reply) :])
        return reply

    def _take(self, data: bytes) -> bytes:
        """The reply to as much of data as belongs to one phase of the exchange."""
        if self._address is not None:
            return self._access_registers(self._address, data)
        if self._result and self.ready():
            reply, self._result = self._result[: len(data)], self._result[len(data) :]
            if not self._result:
                self.ready_us = NEVER
            return reply
        command = data[0]
        if command & 0x80:
            self._address, self._reading = command & 0x0F, bool(command & 0x40)
        elif 1 <= command <= 3:
            self._result, duration_us = self._measure_axis(command - 1, 0)
            self.begin(duration_us)
        return _RETURN_BYTE

    def _access_registers(self, address: int, data: bytes) -> bytes:
        self._address = address + len(data)
        if self._reading:
            if address == _MULTI_AXIS_RESULT:
                self.ready_us = NEVER
            return bytes(self._registers[address : self._address]).ljust(len(data), b"\0")
        for register, value in enumerate(data, address):
            if register == _MULTI_AXIS_START and value == 1:
                self._measure_all_axes()
            elif _CYCLE_COUNTS <= register < _MULTI_AXIS_RESULT:
                self._registers[register] = value
        return bytes(len(data))

    def _measure_all_axes(self) -> None:
        total_us = 0
        for axis in range(3):
            at = _MULTI_AXIS_RESULT + 3 * axis
            self._registers[at : at + 3], duration_us = self._measure_axis(axis, total_us)
            total_us += duration_us
        self.begin(total_us)

    def _measure_axis(self, axis: int, after_us: int) -> tuple[bytes, int]:
        at = _CYCLE_COUNTS + 2 * axis
        cycle_count = self._registers[at] << 8 | self._registers[at + 1]
        return self.measure(axis, cycle_count, 0.225 * cycle_count, after_us), int(100 + 10.6 * cycle_count)
