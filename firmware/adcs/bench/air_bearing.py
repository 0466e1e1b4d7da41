"""What differs on a bench: a constant field, a lamp for the Sun, and gravity. Loaded only for `bench_field_uT`."""

from adcs import maths
from adcs.control.cross_product import dipole_against
from adcs.craft import Craft
from adcs.guidance.guide import Guide
from adcs.guidance.slew import Slew
from adcs.maths import AXES, NO_ROTATION, ZERO, Quaternion, Vector, apply, clamp, cross, dot, norm, scale, unit
from adcs.models.clock import Clock
from adcs.models.ephemeris import Ephemeris
from adcs.params import Parameters
from adcs.state import State

_SWING_DAMPING_PER_S = 0.06  # about what the coils can give in a laboratory's field
_WEAK_LEVER = 0.1  # below this share of the leverage a coil fades out, so that it does not chatter
_TWO_COILS = 1.235  # 97 % of 4 / pi: the mean torque of two crossed coils in a turning field, against one's peak


class _References(Ephemeris):
    eclipse = field_expired = False
    mean_motion_rad_s = inclination_rad = 0.0

    def __init__(self, params: Parameters) -> None:
        self.field_T, self.sun = scale(params.bench_field_uT, 1e-6), unit(params.bench_sun)

    def direction(self, kind: str) -> Vector | None:
        return None if kind == "nadir" else super().direction(kind)


def bench_references(params: Parameters, clock: Clock, orbit: Ephemeris | None) -> tuple[Ephemeris, str]:
    return _References(params), "none"


class BenchCraft(Craft):
    """Without wheels the platform hangs like a pendulum: gravity holds it level, and the coils steer only its yaw."""

    field_rate_rad_s = 0.0

    def __init__(self, params: Parameters, wheels: tuple[str, ...]) -> None:
        super().__init__(params, wheels)
        if self.hangs:
            self.coil_axes, self.free_flying, self.coil_allocation = [AXES[2]], False, self._steer_yaw

    def _steer_yaw(self, torque_N_m: Vector, state: State) -> Vector:
        """The dipole that gives the torque about the vertical, and damps the swing."""
        field, (x, y, _) = state.field_T, state.rate_rad_s
        damping = dipole_against(apply(self.inertia, (x, y, 0.0)), field, _SWING_DAMPING_PER_S)
        lever = cross(field, AXES[2])  # A dipole's torque about Z is its dot product with this.
        if not any(lever):
            return ZERO
        # Every coil with any leverage works as hard as the others, which gives the most torque before one saturates.
        (x, y, z), weak = self.most_dipoles_A_m2, _WEAK_LEVER * norm(lever)
        pattern = (x * clamp(lever[0] / weak, 1.0), y * clamp(lever[1] / weak, 1.0), 0.0)
        dipole = maths.add_scaled(damping, pattern, torque_N_m[2] / dot(pattern, lever))
        return (clamp(dipole[0], x), clamp(dipole[1], y), clamp(dipole[2], z))


class BenchGuide(Guide):
    def in_view(self, target: tuple[str, tuple], references: Ephemeris) -> bool:
        return False

    def elevation_sine(self, place: tuple, references: Ephemeris) -> float:
        return -1.0

    def locate_in_orbit(self, kind: str, where: tuple, references: Ephemeris) -> tuple[Quaternion, Vector]:
        """The laboratory's axes stand in for the orbit frame."""
        return where if kind == "offset" and where else NO_ROTATION, ZERO

    def plan_slew(self, craft: Craft, state: State, offset: Quaternion, rate: Vector, fastest: float) -> Slew:
        if not craft.hangs:
            return super().plan_slew(craft, state, offset, rate, fastest)
        x, y, _ = self.params.bench_field_uT
        torque = _TWO_COILS * craft.dipole_A_m2 * max(norm((x, y, 0.0)), 1.0) * 1e-6
        yaw = maths.normalise((offset[0], 0.0, 0.0, offset[3]))
        return Slew(yaw, (0.0, 0.0, rate[2]), fastest, torque / craft.inertia[2][2])
