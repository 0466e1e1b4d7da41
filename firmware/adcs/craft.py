"""What the laws know of the spacecraft: inertia, and what its working actuators can do."""

from math import pi, radians

from adcs import Callable
from adcs.maths import AXES, ZERO, Vector, add_scaled, apply, cross, dot, inverse, norm, perpendicular, rows, unit
from adcs.params import Parameters
from adcs.state import State

RAD_S_PER_RPM = pi / 30
_INDEPENDENT = 0.2  # sine of the angle by which a wheel must leave the others' span to add an axis
_TYPICAL_FIELD_T = 30e-6
_SATURATING_RAD = 0.25  # the error at which a loop that coils close calls for all of their torque
_FASTEST_COIL_LOOP_RAD_S = 0.06  # a quicker one would only follow the noise of the attitude's estimate
_COIL_LOOP_RAD = 0.1  # of phase, that one cycle may cost at that loop's bandwidth


class Craft:
    """Built anew whenever a parameter changes or a wheel is isolated or restored."""

    # These describe flight in orbit. `adcs.bench.air_bearing` overrides them.
    field_rate_rad_s = radians(0.1)  # typical rotation of the field along the orbit
    free_flying = True  # nothing holds the body, so the filters' torques and coil gains mean what they say
    coil_allocation: "Callable[[Vector, State], Vector] | None" = None  # torque to dipole, instead of the usual split

    def __init__(self, params: Parameters, wheels: tuple[str, ...]) -> None:
        self.inertia = rows(params.inertia_kg_m2)
        self.inverse_inertia = inverse(self.inertia)
        self._determinant = dot(self.inertia[0], cross(self.inertia[1], self.inertia[2]))
        self.smallest_inertia = min(params.inertia_kg_m2[i] for i in (0, 4, 8))
        self.largest_inertia = max(params.inertia_kg_m2[i] for i in (0, 4, 8))
        self.coil_dipoles_A_m2 = tuple(m * params.coil_voltage_percent / 100 for m in params.coil_dipole_A_m2)
        # The mean over a cycle that each coil can give, and that is on offer in every direction.
        duty = min(params.drive_percent / 100, max(1 - params.settle_ms / params.period_ms, 0.25))
        self.most_dipoles_A_m2 = tuple(abs(m) * duty for m in self.coil_dipoles_A_m2)
        self.dipole_A_m2 = min(self.most_dipoles_A_m2)
        # Two coils can give any torque across the field, unless it is at right angles to the third.
        self.median_dipole_A_m2 = sorted(self.most_dipoles_A_m2)[1]
        stiffest = self.median_dipole_A_m2 * _TYPICAL_FIELD_T / (_SATURATING_RAD * self.largest_inertia)
        self.coil_bandwidth_rad_s = min(
            stiffest**0.5, _FASTEST_COIL_LOOP_RAD_S, _COIL_LOOP_RAD * 1000 / params.period_ms
        )
        self.wheels = wheels
        self.wheel_axes = [getattr(params, name + "_axis") for name in wheels]
        self.wheel_torque_N_m = params.wheel_max_torque_N_m
        self.wheel_momentum_N_m_s = params.wheel_inertia_kg_m2 * params.wheel_max_rpm * RAD_S_PER_RPM
        self.wheelless_axes = _complement(self.wheel_axes)
        self.coil_axes = self.wheelless_axes  # those that the coils must steer
        self.hangs = not wheels and any(params.bench_field_uT)  # on an air bearing, held level by gravity
        spread = [ZERO, ZERO, ZERO]
        for axis in self.wheel_axes + self.wheelless_axes:
            spread = [add_scaled(spread[i], axis, axis[i]) for i in range(3)]
        inverse_spread = inverse((spread[0], spread[1], spread[2]))
        # Rows of the pseudo-inverse: a wheel's share of a body torque or momentum is a dot product with its row.
        self.wheel_shares = [apply(inverse_spread, axis) for axis in self.wheel_axes]

    def nutation_rad_s(self, momentum_N_m_s: Vector) -> float:
        """The nutation frequency of a body at rest, about the momentum in its wheels."""
        return (dot(momentum_N_m_s, apply(self.inertia, momentum_N_m_s)) / self._determinant) ** 0.5

    def wheel_load(self, vector: Vector) -> float:
        """The largest share of a body torque or momentum that falls on one wheel."""
        return max([abs(dot(share, vector)) for share in self.wheel_shares] or [0.0])


def _complement(axes: list[Vector]) -> list[Vector]:
    """Orthonormal directions that `axes` do not span."""
    if not axes:
        return list(AXES)
    normal = max([cross(a, b) for a in axes for b in axes], key=norm)
    if norm(normal) < _INDEPENDENT:
        first = perpendicular(axes[0])
        return [first, cross(axes[0], first)]
    normal = unit(normal)
    return [] if max(abs(dot(normal, axis)) for axis in axes) > _INDEPENDENT else [normal]
