"""PROVES flight controller v5d (RP2350A) with its face boards. Pins are GPIO numbers.

Other revisions have other pins. docs/kits.md lists them, and what is unverified.
"""

PORT = "rp2"
PINOUT = "rp2350a"

LINK_UART = (0, 0, 1)  # (bus, TX, RX)
LINK_BAUD = 115_200

EXTERNAL_WATCHDOG = (23, 24)  # (pin, seconds without a pulse after which it resets the board)

MAIN_BUS, FACE_BUS = (1, 3, 2), (0, 25, 24)  # (bus, SCL, SDA)
I2C_HZ = 100_000
MUX = (0x77, 26)  # (address, reset pin)
EXPANDER = (MAIN_BUS, 0x20, 20)  # (bus, address, reset pin). Its pin 2, on port A, is a deployment line.


def _face(channel: int, expander_pin: int, **more: int) -> dict:
    return dict({"i2c": FACE_BUS, "mux": MUX, "channel": channel, "supply": (EXPANDER, expander_pin)}, **more)


PARTS = [
    ("magnetometer", "LIS2MDL", {"i2c": MAIN_BUS, "address": 0x1E}),
    ("gyro", "LSM6DSOX", {"i2c": MAIN_BUS, "address": 0x6B}),
    ("coil_x", "DRV2605", _face(0, 9, address=0x5A)),
    ("coil_x", "DRV2605", _face(1, 10, address=0x5A, sign=-1)),
    ("coil_y", "DRV2605", _face(2, 11, address=0x5A)),
    ("coil_y", "DRV2605", _face(3, 12, address=0x5A, sign=-1)),
    ("coil_z", "DRV2605", _face(5, 8, address=0x5A, sign=-1)),
]
# The light sensors look along +X, -X, +Y, -Y, +Z and -Z. That on the top cap has no switch.
PARTS += [
    ("light_sensors", driver, wiring)
    for driver, address in (("VEML6031", 0x29), ("VEML7700", 0x10))
    for wiring in (
        _face(0, 9, address=address),
        _face(1, 10, address=address),
        _face(2, 11, address=address),
        _face(3, 12, address=address),
        {"i2c": FACE_BUS, "mux": MUX, "channel": 7, "address": address},
        _face(5, 8, address=address),
    )
]
