"""Raspberry Pi Pico (RP2040). Pins are GPIO numbers."""

PORT = "rp2"

COIL_PINS = ((8, 9), (10, 11), (12, 13))  # (IN1, IN2) of X, Y and Z
COIL_PWM = 14

LINK_UART = (0, 0, 1)  # (bus, TX, RX)
LINK_BAUD = 115_200

SPI = (0, 18, 19, 16)  # (bus, SCK, MOSI, MISO)
MAG_SELECT = 17
MAG_READY = 20

GYRO_UART = (1, 4, 5)  # (bus, TX, RX)
GYRO_BAUD = 460_800
GYRO_POWER = 6

I2C = (1, 3, 2)  # (bus, SCL, SDA)
I2C_HZ = 400_000
WHEELS = {"wheel_x": 0x68, "wheel_y": 0x69, "wheel_z": 0x6A, "wheel_w": 0x6B}  # 7-bit addresses
CAMERAS = {"sun_sensor": (0x10, 0), "nadir_sensor": (0x10, 1)}  # (address, camera)
STAR_TRACKER = 0x30
