"""The one table of fault limits. Those that depend on the spacecraft are parameters instead."""

# Per kind of device: (bad cycles in a row that lose it, good ones that take it back, first wait in s before a retry,
# longest wait). The wait doubles with each failed retry.
DEVICES = {
    "magnetometer": (5, 3, 1, 4),
    "gyro": (5, 20, 15, 120),
    "sun_sensor": (15, 10, 15, 60),
    "nadir_sensor": (15, 10, 15, 60),
    "star_tracker": (20, 10, 15, 60),
    "wheel": (4, 10, 15, 120),
}

FROZEN_REPEATS = 3  # identical magnetometer samples in a row; noise never leaves a live sensor so still
FAST_CYCLES = 2  # above the safe rate before safe mode is entered

WHEEL_SLACK_RPM = 30.0  # between reference and speed, beyond the speed loop's lag
WHEEL_TRIAL_RPM = 20.0  # the step that a lost wheel must follow to be taken back

COIL_SURE_SIGMA = 0.25  # of a coil's estimated strength, before it is acted on
COIL_DEAD_GAIN = 0.3  # share of nominal strength

SPIN_UP_WINDOW_S = 2800  # half an orbit, in which the field's direction has shown the whole rate
SPIN_UP_FLOOR = 31  # (5°/s)², in rad²/s² x 4096

WATCHDOG_MS = 5000
RESETS = 3  # without a calm spell between them, after which only B-dot is flown
RESETS_FORGOTTEN_S = 6000
EXCEPTION_WAIT_S = 60  # in safe mode after an exception, doubling with each one that follows
LONGEST_EXCEPTION_WAIT_S = 3600
