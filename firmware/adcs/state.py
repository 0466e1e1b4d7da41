"""What the stages of a cycle hand to each other. SI units and body axes, unless a comment says otherwise."""

from adcs.maths import NO_ROTATION, ZERO

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.maths import Quaternion, Vector


class State:
    def __init__(self) -> None:
        self.mode = "idle"
        self.dt_s = 1.0  # measured, since the previous sample
        self.period_s = 1.0  # planned, until the next
        self.lost: set[str] = set()  # devices

        # Sensed. A camera's reading comes with its age in seconds.
        self.field_fresh = False
        self.reading_uT: Vector = ZERO  # before calibration, in the magnetometer's axes
        self.field_T: Vector = ZERO  # the last good sample
        self.field_rate_T_s: Vector = ZERO  # filtered
        self.gyro_rad_s: Vector | None = None  # mean over the past cycle
        self.sun: tuple[Vector, float] | None = None
        self.nadir: tuple[Vector, float] | None = None
        self.star: tuple[Quaternion, float] | None = None
        self.wheel_momentum_N_m_s: Vector = ZERO
        self.dipole_A_m2: Vector = ZERO  # mean over the past cycle, were every coil sound

        # Estimated.
        self.estimator = "none"
        self.rate_known = False
        self.attitude_known = False
        self.attitude: Quaternion = NO_ROTATION
        self.rate_rad_s: Vector = ZERO
        self.residual_dipole_A_m2: Vector = ZERO
        self.disturbance_N_m: Vector = ZERO  # every torque but the actuators', the gyroscopic one included
        self.orbit_rate_rad_s = self.orbit_inclination_rad = 0.0  # zeros until an orbit is known

        # Guidance: the body against the slew profile.
        self.target = "none"
        self.error_rad: Vector = ZERO  # rotation vector, the short way round
        self.rate_error_rad_s: Vector = ZERO  # as it will be once the wheels reach their references
        self.acceleration_rad_s2: Vector = ZERO  # of the profile
