"""An example of a board file: a Pico with three coils, and a magnetometer that the package does not know."""

PORT = "rp2"

LINK_UART = (0, 0, 1)  # (bus, TX, RX)
LINK_BAUD = 115_200
I2C_HZ = 400_000

PARTS = [
    ("coil_x", "Bridge", {"pins": (8, 9)}),
    ("coil_y", "Bridge", {"pins": (10, 11)}),
    ("coil_z", "Bridge", {"pins": (12, 13)}),
    ("magnetometer", "MMC5603", {"i2c": (0, 21, 20), "address": 0x30}),
]
