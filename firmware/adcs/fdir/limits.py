"""The one table of fault limits. Those that depend on the spacecraft are parameters instead."""

# Per kind of device: (bad cycles in a row that lose it, good ones that take it back, first wait in s before a retry,
# longest wait after failed retries, longest after relapses). A failed retry doubles the wait; a relapse quadruples it.
DEVICES = {
    "magnetometer": (5, 3, 1, 4, 4),
    "gyro": (5, 20, 15, 60, 3600),
    "sun_sensor": (15, 10, 15, 60, 3600),
    "nadir_sensor": (15, 10, 15, 60, 3600),
    "star_tracker": (20, 10, 15, 60, 3600),
    "wheel": (4, 10, 15, 60, 3600),
}
RELAPSE_S = 600  # a device lost this soon after it was taken back had not recovered

FROZEN_REPEATS = 3  # identical magnetometer samples in a row; noise never leaves a live sensor so still
QUIET_FROZEN_S = 60  # instead, for a magnetometer whose noise is under one count
OPPOSED_READINGS = 20  # of a camera, by which the magnetometer is found reversed
DISTORTED_SHARE = 0.15  # by which the field's strength may differ from the model's
DISTORTED_S = 1200  # for which it must then match again: an added field can leave the strength right for a while
FAST_CYCLES = 2  # above the safe rate before safe mode is entered
DIVERGED_CYCLES = 10  # in which a filter is at odds with its sensors, before it restarts
DIVERGED_SLIPS = 3  # restarts that keep the attitude, each within a minute of the last, before it is given up

WHEEL_SLACK_RPM = 30.0  # between reference and speed, beyond the speed loop's lag
WHEEL_TRIAL_RPM = 60.0  # the step that a lost wheel must follow to be taken back
WHEEL_REVERSED_DEG_S = 0.25  # the least change of rate from which a wheel's direction is judged

COIL_DEAD_GAIN = 0.3  # share of nominal strength
COIL_MAX_GAIN = 1.8  # beyond it, the filter is putting some other torque down to the coils
COIL_VERDICT_S = 45  # for which a filter's verdict on a coil must stand
COIL_AUDIT_SHARE = 0.3  # of a tumble's energy, that the coils must have worked before they are judged by it
COIL_AUDIT_MISFIT = 0.4  # by which a fault must explain that better, in squared shares of the work

SPIN_UP_FLOOR = 11  # (3°/s)², in rad²/s² x 4096
SPIN_STALL_S = 1400  # a quarter of an orbit, in which the field's direction has shown the whole rate

WATCHDOG_MS = 8000  # the longest cycle goes 7 s between feeds, and an RP2040 allows 8.3 s
RESETS = 3  # without a calm spell between them, after which only B-dot is flown
STABLE_UPTIME_S = 6000
EXCEPTION_WAIT_S = 60  # in safe mode after an exception, doubling with each one that follows
LONGEST_EXCEPTION_WAIT_S = 3600
