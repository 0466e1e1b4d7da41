"""The records that the stages of a cycle hand to each other. SI units and body axes, unless a comment says not."""

from adcs import Any
from adcs.devices import COILS
from adcs.maths import NO_ROTATION, ZERO, Quaternion, Vector
from adcs.modes import MODES, Mode

_MAX_EVENTS = 16  # kept while the link is down; a cycle raises fewer


class Measurement:
    """One sensor's latest reading, and its 1 sigma. Their form follows the kind: see `devices/sensors.py`."""

    value: Any
    noise: Any = None

    def __init__(self, device: str, kind: str) -> None:
        self.device, self.kind, self.age_s = device, kind, 0.0


class State:
    """The spacecraft as sensed and estimated. It is built anew after an exception."""

    def __init__(self) -> None:
        self.mode = "idle"
        self.dt_s = 1.0  # measured, since the previous sample
        self.period_s = 1.0  # planned, until the next
        self.lost: set[str] = set()  # names of the isolated devices

        # Sensed. A camera's reading comes with its age in seconds.
        self.field_fresh = False  # this cycle's magnetometer sample is valid
        self.field_steps = 0  # counts the gaps, jumps and changes of calibration in the field's history
        self.reading_uT: Vector = ZERO  # before calibration, in the magnetometer's axes
        self.uncorrected_T: Vector = ZERO  # calibrated by the parameters, but not by what has been learnt
        self.offset_changed = False  # The magnetometer's learnt offset has been replaced in this cycle.
        self.field_T: Vector = ZERO  # the last valid sample
        self.field_rate_T_s: Vector = ZERO  # filtered
        self.gyro_rad_s: Vector | None = None  # mean over the past cycle
        self.gyro_temperature_C: float | None = None
        self.light: list[float | None] | None = None  # at each light sensor, as a share of full Sun
        self.light_wanted = True  # Otherwise the next cycle keeps these readings, which saves it a third of its time.
        self.light_exponent = 1.0  # the power of the cosine that they follow
        self.light_outliers: list[int] = []  # those that keep disagreeing with the attitude filter
        self.sun: tuple[Vector, float] | None = None
        self.nadir: tuple[Vector, float] | None = None
        self.star: tuple[Quaternion, float] | None = None
        self.measurements: list[Measurement] = []  # the same readings, for the filter
        self.wheel_rpm: list[float | None] = [None] * 4
        self.wheel_momentum_N_m_s: Vector = ZERO
        self.dipole_A_m2: Vector = ZERO  # mean over the past cycle, if every coil is healthy

        # Estimated.
        self.estimator = "none"
        self.rate_known = False
        self.attitude_known = False
        self.attitude: Quaternion = NO_ROTATION
        self.attitude_sigma_rad = 0.0  # the root of the sum over three axes
        self.rate_rad_s: Vector = ZERO
        self.warming_K = 0.0  # of the parts above their mean temperature, from the time spent in sunlight
        self.gyro_bias_rad_s: Vector = ZERO  # while the attitude is known
        self.residual_dipole_A_m2: Vector = ZERO
        self.disturbance_N_m: Vector = ZERO  # every torque but the actuators', the gyroscopic one included
        self.gate_results: dict[str, bool] = {}  # by device, whether the attitude filter accepted this cycle's reading
        self.orbit_rate_rad_s = self.orbit_inclination_rad = 0.0  # zeros until an orbit is known

        # Guidance: the body against the slew profile.
        self.target = "none"
        self.error_rad: Vector = ZERO  # rotation vector, the short way round
        self.rate_error_rad_s: Vector = ZERO  # as it will be once the wheels reach their references
        self.acceleration_rad_s2: Vector = ZERO  # of the profile

    def mode_record(self) -> Mode:
        return MODES[self.mode]


class Status:
    """The health of the parts and of the firmware. It lasts until the next reset."""

    def __init__(self) -> None:
        # Only the responder changes these.
        self.lost: set[str] = set()  # names of the isolated devices
        self.reversed: set[str] = set()  # names of the devices that are flown with their sign changed
        self.coil_signs = [1, 1, 1]  # what each coil's duty is multiplied by; 0 leaves it out
        self.sign_search_step = 0  # not 0 while safe mode tries other coil signs
        self.coil_signs_undone = 0  # times that a spin-up followed a change of a coil's sign

        self.remembered: dict = {}  # what the filters start from: see `estimation/calibration.py`
        self.calibration: Any = None  # while the autopilot runs
        self.covariance_storage: Any = ()  # kept after an exception, since the heap may have no such block by then

        self.mode, self.limit = "idle", "none"
        self.autopilot_running = self.eclipse = self.field_distorted = False
        self.maintenance = self.deployed_parameters = False
        self.on_ms = [0, 0, 0]
        self.period_ms = self.cycle_us = self.worst_cycle_us = self.free_heap_bytes = 0
        self.resets = self.overruns = self.exceptions = self.rejected_samples = 0
        self.last_exception: Exception | None = None
        self.events: list[tuple[str, str]] = []  # not yet sent

    def coil_strengths(self) -> Vector:
        """As they are flown: 1, 0 or -1 for healthy, dead or reversed."""
        x, y, z = (0 if name in self.lost else -1 if name in self.reversed else 1 for name in COILS)
        return x, y, z

    def event(self, name: str, detail: str) -> None:
        if len(self.events) < _MAX_EVENTS:
            self.events.append((name, detail))
