"""The cross-product law, behind rate damping, nutation damping and wheel unloading."""

from adcs.maths import ZERO, Vector, cross, dot, scale


def dipole_against(excess: Vector, field_T: Vector, gain: float = 1.0) -> Vector:
    """Dipole in A m², body frame, whose torque is -gain x excess: a momentum with a gain per second, or a torque.

    Only the part across the field can be removed; the rest waits for the field to turn.
    """
    strength = dot(field_T, field_T)
    return scale(cross(excess, field_T), gain / strength) if strength else ZERO
