"""Vishay VEML6031X00 light sensor on I2C: 6.25 ms, half gain and the small diode, so that the Sun is 39,000 counts."""

from adcs.drivers.veml import VEML


class VEML6031(VEML):
    identity, running, shut_down = (0x14, 0x01), b"\x10\x59", b"\x11\xd9"
    data_register, lx_per_count, exponent = 0x10, 3.4816, 1.0
