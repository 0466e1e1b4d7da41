"""One coil on a TI DRV2605L haptic driver, in real-time playback. It drives its last value until it is told another."""

from micropython import const

from adcs import I2C
from adcs.drivers.registers import Registers
from adcs.params import Parameters

_STATUS = const(0x00)
_MODE = const(0x01)
_DRIVE = const(0x02)
_PLAYBACK = const(0x05)
_MODELS = (3, 7)  # DRV2605 and DRV2605L
# A DC load; both directions; open loop with signed values; 3.3 V at full scale. The drive is zeroed first.
_SET_UP = ((_DRIVE, 0), (0x1A, 0x36), (0x1C, 0xF5), (0x1D, 0xA0), (0x17, 0x99), (_MODE, _PLAYBACK))


class DRV2605:
    kinds = ("coil",)

    def __init__(self, i2c: I2C, address: int) -> None:
        self._chip = Registers(i2c, address)

    def configure(self, params: Parameters) -> None:
        self._drive = (127 * params.coil_voltage_percent + 50) // 100

    def start(self) -> None:
        """It is never put in standby, where a broken transfer can hang it."""
        if self._chip.read(_STATUS) >> 5 not in _MODELS:
            raise OSError("not a DRV2605")
        for register, value in _SET_UP:
            self._chip.write(register, value)

    def set(self, direction: int) -> None:
        if direction:  # After a brown-out or a short it is in standby, and still acknowledges.
            self._chip.expect(_MODE, _PLAYBACK, "coil driver has reset")
        self._chip.write(_DRIVE, direction * self._drive & 0xFF)

    def self_test(self) -> str:
        """Call it after driving the coil."""
        flags = self._chip.read(_STATUS)
        if flags & 3:
            raise ValueError("its driver reports " + ("overcurrent" if flags & 1 else "overheating"))
        return "driver reports no fault"
