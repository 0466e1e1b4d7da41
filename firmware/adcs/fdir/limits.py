"""The fault limits that several modules share. Those that depend on the spacecraft are parameters."""

# By kind of device: (failed cycles in a row that isolate it, passes that restore it, first wait in s before a retry,
# longest wait after failed retries, longest after relapses). A failed retry doubles the wait; a relapse quadruples it.
BY_KIND = {
    "field": (5, 3, 1, 4, 4),
    "rate": (5, 20, 15, 60, 3600),
    "sun": (15, 10, 15, 60, 3600),
    "nadir": (15, 10, 15, 60, 3600),
    "attitude": (20, 10, 15, 60, 3600),
    "wheel": (4, 10, 15, 60, 3600),
}
RELAPSE_S = 600  # a device that fails this soon after it was restored had not recovered
FROZEN_REPEATS = 3  # identical magnetometer samples in a row; noise never leaves a live sensor so still
QUIET_FROZEN_S = 60  # instead, for a magnetometer whose noise is under one count

WATCHDOG_MS = 8000  # the least time that the watchdog allows between feeds; an RP2040 offers at most 8.3 s
RESETS = 3  # in a row, after which only B-dot is flown, on the parameters as deployed
STABLE_UPTIME_S = 6000  # an orbit without a reset clears that count
EXCEPTION_WAIT_S = 60  # of B-dot alone after an exception; it doubles with each one that follows
LONGEST_EXCEPTION_WAIT_S = 3600
LINK_RELOAD_S = 10  # between attempts to load a link that keeps failing
LINK_RESET_S = 600  # of such failure, after which the board resets; B-dot is worth flying meanwhile
