"""From the dipole that a law wants to the duties of the coils that work."""

from adcs.craft import Craft
from adcs.devices import COILS, FULL_DUTY
from adcs.maths import Vector, add_scaled, dot, limit
from adcs.state import State

_WEAKEST_GAIN = 0.5  # so that a poor estimate of a coil's strength at most doubles its duty
_WIDEST_DEMAND = 1000  # times what the coils can give; it keeps the duties small ints
_REGULARISATION = 0.02  # share of the squared field; it bounds the dipole when the field is across the missing coil


def fill_duties(duty: list[int], dipole: Vector, gains: Vector, signs: list[int], craft: Craft, state: State) -> None:
    """`gains` are the coils' estimated strengths: the disturbances that the laws cancel were estimated with them."""
    for axis in range(3):
        if not signs[axis] or COILS[axis] in state.lost:
            dipole = _without_coil(dipole, axis, state.field_T)
    dipole = limit(dipole, _WIDEST_DEMAND * craft.dipole_A_m2)
    for axis in range(3):
        strength = craft.coil_dipoles_A_m2[axis] * max(abs(gains[axis]), _WEAKEST_GAIN)
        duty[axis] = round(dipole[axis] * FULL_DUTY / strength) * signs[axis]


def _without_coil(dipole: Vector, axis: int, field_T: Vector) -> Vector:
    """The same torque from the other two coils, since a dipole along the field gives none."""
    along = field_T[axis]
    size = along * along + _REGULARISATION * dot(field_T, field_T)
    moved = list(add_scaled(dipole, field_T, -dipole[axis] * along / size) if size else dipole)
    moved[axis] = dipole[axis]  # An isolated coil is still driven, or its recovery could never be seen.
    return (moved[0], moved[1], moved[2])
