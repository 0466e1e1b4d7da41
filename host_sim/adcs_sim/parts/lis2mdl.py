"""ST LIS2MDL on I2C, with single shots. Its axes are left-handed. Continuous mode and interrupts are left out."""

import math
from struct import pack

from adcs_sim.parts.base import Registers, int16
from adcs_sim.parts.magnetometer import NEVER, Magnetometer

_IDENTITY, _CONFIG_A, _CONFIG_B, _CONFIG_C, _STATUS, _DATA = 0x4F, 0x60, 0x61, 0x62, 0x67, 0x68
_SINGLE_SHOT, _IDLE, _SOFT_RESET = 1, 3, 0x20
_CANCEL_OFFSET, _SELF_TEST, _NEW_DATA = 0x12, 0x02, 0x08
_SHOT_US = 9400
_UT_PER_COUNT = 0.15
_HANDEDNESS = (1, -1, 1)
_BRIDGE_OFFSET_UT = (21.0, -13.0, 34.0)  # what cancellation removes; the maker gives no figure
_SELF_TEST_UT = 25.0


class LIS2MDL(Magnetometer, Registers):
    def power_up(self) -> None:
        self.registers = bytearray(256)
        self.registers[_IDENTITY], self.registers[_CONFIG_A] = 0x40, _IDLE
        self._offset_sign, self.ready_us = 1, NEVER

    def write_register(self, register: int, value: int) -> None:
        register &= 0x7F  # The top bit asks for auto-increment, which is always on.
        if register == _CONFIG_A and value & _SOFT_RESET:
            self.power_up()
        elif _CONFIG_A <= register <= _CONFIG_C:
            self.registers[register] = value
            if register == _CONFIG_A and value & 3 == _SINGLE_SHOT:
                self._shoot()

    def read_registers(self, first: int, count: int) -> bytes:
        registers, first = self.registers, first & 0x7F
        if self.ready():
            self.ready_us, registers[_DATA : _DATA + 6] = NEVER, self._result
            registers[_STATUS], registers[_CONFIG_A] = _NEW_DATA, registers[_CONFIG_A] | _IDLE
        reply = super().read_registers(first, count)
        if first <= _DATA + 5 and first + count > _DATA + 1:
            registers[_STATUS] = 0
        return reply

    def _shoot(self) -> None:
        cancelling = self.registers[_CONFIG_B] & _CANCEL_OFFSET == _CANCEL_OFFSET
        self._offset_sign = -self._offset_sign if cancelling else 1
        stimulus_uT = _SELF_TEST_UT if self.registers[_CONFIG_C] & _SELF_TEST and not self.stuck else 0.0
        counts = []
        for axis in range(3):
            # The scenario's noise is that of the mean of two shots.
            reading_uT = _HANDEDNESS[axis] * self.axis_uT(axis, _SHOT_US // 2, math.sqrt(2))
            reading_uT += self._offset_sign * _BRIDGE_OFFSET_UT[axis] + stimulus_uT
            counts.append(int16(reading_uT / _UT_PER_COUNT))
        self._result = pack("<hhh", *counts)
        self.begin(_SHOT_US)
