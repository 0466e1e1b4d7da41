"""Pyboard D SF6W (STM32F767). X and Y pins are on its edges and W pins on its WBUS; the port fixes each bus's."""

PORT = "stm32"
PINOUT = "pybd_sf6"

COIL_PINS = (("Y4", "Y5"), ("Y6", "Y7"), ("Y8", "Y11"))  # (IN1, IN2) of X, Y and Z
COIL_PWM = "Y3"
COIL_PWM_TIMER = (3, 1)  # (timer, channel)

LINK_UART = (1, "Y1", "Y2")  # (bus, TX, RX)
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

BREAKOUTS = (1, "X9", "X10")  # a second I2C bus, since their addresses clash with the CubeSpace parts'
LIGHT_MUXES = ((0x70, "X11"), (0x71, "X11"))  # (address, reset pin) for sensors 0 to 5, and 6 to 11
LIGHT_ADC, LIGHT_LINES = (
    "X12",
    ("Y12", "W18", "W20", "W25"),
)  # photodiodes: an analogue multiplexer's output, and its S0 to S3
COIL_MUX = (0x72, "Y4")  # for three DRV2605L, whose supply the PWM pin switches

# (device, driver, wiring). Where a device has several drivers, a parameter such as `magnetometer_part` picks one.
PARTS = [
    ("magnetometer", "RM3000", {"spi": SPI, "select": MAG_SELECT, "ready": MAG_READY}),
    ("magnetometer", "RM3100", {"spi": SPI, "select": MAG_SELECT, "ready": MAG_READY}),
    ("magnetometer", "RM3100_I2C", {"i2c": BREAKOUTS, "address": 0x20}),
    ("magnetometer", "LIS2MDL", {"i2c": BREAKOUTS, "address": 0x1E}),
    ("gyro", "STIM300", {"uart": GYRO_UART, "baud": GYRO_BAUD, "power": GYRO_POWER}),
    ("gyro", "LSM6DSOX", {"i2c": BREAKOUTS, "address": 0x6A}),
    ("star_tracker", "CubeStar", {"i2c": I2C, "address": STAR_TRACKER}),
    ("light_sensors", "Photodiode", {"adc": LIGHT_ADC, "lines": LIGHT_LINES, "channel": range(12)}),
]
PARTS += [(name, "CubeWheel", {"i2c": I2C, "address": address}) for name, address in WHEELS.items()]
PARTS += [(name, "CubeSense", {"i2c": I2C, "address": at[0], "camera": at[1]}) for name, at in CAMERAS.items()]
PARTS += [
    ("light_sensors", driver, {"i2c": BREAKOUTS, "address": address, "mux": mux, "channel": range(6)})
    for driver, address in (("VEML6031", 0x29), ("VEML7700", 0x10))
    for mux in LIGHT_MUXES
]
for axis, name in enumerate(("coil_x", "coil_y", "coil_z")):
    PARTS += [
        (name, "LV8411", {"pins": COIL_PINS[axis], "pwm": COIL_PWM, "timer": COIL_PWM_TIMER}),
        (name, "Bridge", {"pins": COIL_PINS[axis]}),
        (name, "DRV2605", {"i2c": BREAKOUTS, "address": 0x5A, "mux": COIL_MUX, "channel": axis, "supply": COIL_PWM}),
    ]
