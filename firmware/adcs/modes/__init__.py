"""The modes, one record each. No code outside this package tests a mode's name."""

AUTO_NUMBER = 4  # `set_mode` uses this number for "auto", so the next mode's is 5


class Mode:
    name: str
    number: int  # on the link; never changed or reused
    rank: int  # an inhibit allows the modes up to some rank
    sensors: tuple[str, ...] = ("sun", "nadir")  # the kinds that are powered beside the magnetometer
    search_sensors: tuple[str, ...] = ()  # those powered too while only the attitude is lacking
    law = ""  # the parameter that names its law
    lost_attitude_law = ""  # flown instead, after a mode that points has lost the attitude
    target = ""  # "commanded", or the parameter that chooses it; a mode with a target points
    detumbles = False  # flies B-dot unless its law can run, and runs the wheels down
    defers_unloading = False  # until the wheels fill up, because coil pulses disturb the pointing
    monitors: tuple[str, ...] = ()  # those that do not run in every mode


class Idle(Mode):
    name, number, rank = "idle", 0, 0


class Safe(Mode):
    name, number, rank = "safe", 1, 1
    search_sensors = ("rate", "attitude")
    law, lost_attitude_law, detumbles = "safe_law", "field_pointing", True
    monitors = ("spin_up", "energy_balance")


class Nominal(Mode):
    name, number, rank = "nominal", 2, 2
    sensors = ("sun", "nadir", "rate")
    law, target = "pointing_law", "nominal_target"


class Imaging(Mode):
    name, number, rank = "imaging", 3, 3
    sensors = ("sun", "nadir", "rate", "attitude")
    law, target, defers_unloading = "pointing_law", "commanded", True


MODES = {mode.name: mode() for mode in (Idle, Safe, Nominal, Imaging)}
