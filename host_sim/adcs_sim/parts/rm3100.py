"""PNI RM3100 (MagI2C) on SPI, with single measurements. Continuous mode only blocks them; alarms are left out."""

from adcs_sim.parts.magnetometer import NEVER
from adcs_sim.parts.pni import PNI

_POLL = 0x00
_CONTINUOUS = 0x01
_CYCLE_COUNTS = 0x04
_RESULTS = 0x24
_SELF_TEST = 0x33
_STATUS = 0x34
_REVISION = 0x36


class RM3100(PNI):
    def power_up(self) -> None:
        self._registers = bytearray(128)
        self._registers[_CYCLE_COUNTS : _CYCLE_COUNTS + 8] = b"\x00\xc8" * 3 + b"\x00\x96"
        self._registers[_REVISION] = 0x22
        self._address = None
        self._reading = False
        self._measured: dict[int, bytes] = {}
        self.ready_us = NEVER

    def transfer(self, data: bytes) -> bytes:
        registers = self._registers
        registers[_STATUS] = self.ready() << 7
        if self.ready():
            for at, result in self._measured.items():
                registers[at : at + 3] = result
        reply = b""
        if self._address is None:
            self._address, self._reading = data[0] & 0x7F, bool(data[0] & 0x80)
            reply, data = bytes((registers[_STATUS],)), data[1:]
        address = self._address
        self._address += len(data)
        if self._reading:
            if data and _RESULTS <= address < _RESULTS + 9 and self.ready():
                self.ready_us = NEVER
            return reply + bytes(registers[address : self._address]).ljust(len(data), b"\0")
        for register, value in enumerate(data, address):
            self.ready_us = NEVER
            if register == _POLL and not registers[_CONTINUOUS] & 1:
                self._poll(value)
            elif register < _RESULTS or register == _SELF_TEST:
                registers[register] = value
        return reply + bytes(len(data))

    def _poll(self, axes: int) -> None:
        self._measured = {}
        total_us = 0
        if self._registers[_SELF_TEST] & 0x80 and not self.stuck:
            self._registers[_SELF_TEST] |= axes & 0x70
        for axis in range(3):
            if axes & 0x10 << axis:
                at = _CYCLE_COUNTS + 2 * axis
                cycle_count = self._registers[at] << 8 | self._registers[at + 1]
                gain = 0.3671 * cycle_count + 1.5
                self._measured[_RESULTS + 3 * axis] = self.measure(axis, cycle_count, gain, total_us)
                total_us += 75 + 11 * cycle_count
        if total_us:
            self.begin(total_us)
