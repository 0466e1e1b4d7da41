"""The devices' names. Their order is part of the link's format."""

WHEELS = ("wheel_x", "wheel_y", "wheel_z", "wheel_w")
COILS = ("coil_x", "coil_y", "coil_z")
SENSORS = ("magnetometer", "gyro", "sun_sensor", "nadir_sensor", "star_tracker")
DEVICES = SENSORS + WHEELS + COILS
FULL_DUTY = 32768  # a coil on for the whole cycle
