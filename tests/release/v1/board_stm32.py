"""Pyboard v1.1 (STM32F405). Pins have the names printed on the board; the port fixes those of each bus."""

PORT = "stm32"

COIL_PINS = (("Y4", "Y5"), ("Y6", "Y7"), ("Y8", "Y11"))  # (IN1, IN2) of X, Y and Z
COIL_PWM = "Y3"
COIL_PWM_TIMER = (4, 3)  # (timer, channel)

LINK_UART = (6, "Y1", "Y2")  # (bus, TX, RX)
LINK_BAUD = 115_200

SPI = (1, "X6", "X8", "X7")  # (bus, SCK, MOSI, MISO)
MAG_SELECT = "X5"
MAG_READY = "X4"

GYRO_UART = (4, "X1", "X2")  # (bus, TX, RX)
GYRO_BAUD = 460_800
GYRO_POWER = "X3"

I2C = (2, "Y9", "Y10")  # (bus, SCL, SDA)
I2C_HZ = 400_000
WHEELS = {"wheel_x": 0x68, "wheel_y": 0x69, "wheel_z": 0x6A, "wheel_w": 0x6B}  # 7-bit addresses
CAMERAS = {"sun_sensor": (0x10, 0), "nadir_sensor": (0x10, 1)}  # (address, camera)
STAR_TRACKER = 0x30
