"""The devices that a spacecraft may carry, by the names that parameters, commands and telemetry use."""

# Name: (number on the link, kind). A number is never changed or reused. docs/own-parts.md describes the kinds.
TABLE = {
    "magnetometer": (0, "field"),
    "gyro": (1, "rate"),
    "sun_sensor": (2, "sun"),
    "nadir_sensor": (3, "nadir"),
    "star_tracker": (4, "attitude"),
    "wheel_x": (5, "wheel"),
    "wheel_y": (6, "wheel"),
    "wheel_z": (7, "wheel"),
    "wheel_w": (8, "wheel"),
    "coil_x": (9, "coil"),
    "coil_y": (10, "coil"),
    "coil_z": (11, "coil"),
    "light_sensors": (12, "sun"),
}
DEVICES = tuple(sorted(TABLE, key=lambda name: TABLE[name]))
WHEELS = tuple(name for name in DEVICES if TABLE[name][1] == "wheel")
COILS = tuple(name for name in DEVICES if TABLE[name][1] == "coil")
SENSORS = tuple(name for name in DEVICES if name not in WHEELS + COILS)
FULL_DUTY = 32768  # a coil on for the whole cycle
