"""Vishay VEML7700 light sensor on I2C. Even at 25 ms and a gain of 1/8, its least, it may clip in full Sun."""

from adcs.drivers.veml import VEML


class VEML7700(VEML):
    identity, running, shut_down = (0x07, 0x81), b"\x00\x13", b"\x01\x13"
    data_register, lx_per_count, exponent = 0x04, 2.1504, 1.25
