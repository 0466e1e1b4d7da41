"""The four modes. Each declares the sensors that it powers beside the magnetometer, and its law's parameter."""

_CAMERAS = ("sun_sensor", "nadir_sensor")

# name: (sensors, law parameter, whether it points)
MODES = {
    "idle": (_CAMERAS, None, False),
    "safe": (_CAMERAS, "safe_law", False),
    "nominal": (_CAMERAS + ("gyro",), "pointing_law", True),
    "imaging": (_CAMERAS + ("gyro", "star_tracker"), "pointing_law", True),
}
