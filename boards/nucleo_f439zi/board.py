"""ST Nucleo-F439ZI. Pins have the chip's names (E9 is PE9); the port fixes those of each bus."""

PORT = "stm32"

COIL_PINS = (("E9", "E11"), ("E13", "F13"), ("F14", "F15"))  # (IN1, IN2) of X, Y and Z
COIL_PWM = "D15"
COIL_PWM_TIMER = (4, 4)  # (timer, channel)

LINK_UART = (2, "D5", "D6")  # (bus, TX, RX)
LINK_BAUD = 115_200

SPI = (3, "B3", "B5", "B4")  # (bus, SCK, MOSI, MISO)
MAG_SELECT = "A4"
MAG_READY = "F12"

GYRO_UART = (6, "G14", "G9")  # (bus, TX, RX)
GYRO_BAUD = 460_800
GYRO_POWER = "F3"

I2C = (1, "B8", "B9")  # (bus, SCL, SDA)
I2C_HZ = 400_000
WHEELS = {"wheel_x": 0x68, "wheel_y": 0x69, "wheel_z": 0x6A, "wheel_w": 0x6B}  # 7-bit addresses
CAMERAS = {"sun_sensor": (0x10, 0), "nadir_sensor": (0x10, 1)}  # (address, camera)
STAR_TRACKER = 0x30

# (device, driver, wiring). Of two rows for one device, the parameter `magnetometer_part` picks one.
PARTS = [
    ("coils", "LV8411", {"pins": COIL_PINS, "pwm": COIL_PWM, "timer": COIL_PWM_TIMER}),
    ("magnetometer", "RM3000", {"spi": SPI, "select": MAG_SELECT, "ready": MAG_READY}),
    ("magnetometer", "RM3100", {"spi": SPI, "select": MAG_SELECT, "ready": MAG_READY}),
    ("gyro", "STIM300", {"uart": GYRO_UART, "baud": GYRO_BAUD, "power": GYRO_POWER}),
    ("star_tracker", "CubeStar", {"i2c": I2C, "address": STAR_TRACKER}),
]
PARTS += [(name, "CubeWheel", {"i2c": I2C, "address": address}) for name, address in WHEELS.items()]
PARTS += [(name, "CubeSense", {"i2c": I2C, "address": at[0], "camera": at[1]}) for name, at in CAMERAS.items()]
