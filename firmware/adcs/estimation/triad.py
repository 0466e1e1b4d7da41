"""Attitude from one cycle's readings, to start the attitude filter."""

from adcs import maths
from adcs.maths import Quaternion, Vector, conjugate, cross, dot, from_axes, multiply, norm, turn_onto, unit
from adcs.models.ephemeris import Ephemeris
from adcs.state import State

_PARALLEL = 0.17  # sine of 10°; two directions closer than that leave the angle about them to noise
_COSINE_MISMATCH = 0.05  # between the measured and the modelled angle; more means that one reading is wrong
_GOLDEN_ANGLE_RAD = 2.4  # successive multiples of it spread evenly round a circle


def single_frame_attitude(state: State, references: Ephemeris) -> Quaternion | None:
    """From the star tracker, or from the first two directions that agree with the models."""
    if state.star and "star_tracker" not in state.lost:
        return multiply(state.star[0], maths.from_rotation_vector(state.rate_rad_s, state.star[1]))
    pairs = []
    for each in sorted(state.measurements, key=lambda each: (each.kind == "field", each.kind != "sun")):  # best first
        reference = references.direction(each.kind)
        if reference and (each.kind == "field" or each.device not in state.lost):
            measured = maths.add_scaled(each.value, cross(each.value, state.rate_rad_s), each.age_s)
            pairs.append((unit(measured), reference))
    for index, (first, first_reference) in enumerate(pairs):
        for second, second_reference in pairs[index + 1 :]:
            attitude = triad(first, first_reference, second, second_reference)
            if attitude and abs(dot(first, second) - dot(first_reference, second_reference)) < _COSINE_MISMATCH:
                return attitude
    return None


def field_only_attitude(measured_T: Vector, model_T: Vector, attempt: int) -> Quaternion:
    """One of the attitudes that match the field. Each attempt guesses another angle about it."""
    about_field = maths.from_rotation_vector(unit(measured_T), _GOLDEN_ANGLE_RAD * attempt)
    return multiply(maths.from_rotation_vector(turn_onto(unit(measured_T), unit(model_T))), about_field)


def triad(first: Vector, first_reference: Vector, second: Vector, second_reference: Vector) -> Quaternion | None:
    """The first unit vector is matched exactly, so it should be the better one. None if the two are near parallel."""
    body, reference = _frame(first, second), _frame(first_reference, second_reference)
    return multiply(reference, conjugate(body)) if body and reference else None


def _frame(first: Vector, second: Vector) -> Quaternion | None:
    normal = cross(first, second)
    if norm(normal) < _PARALLEL:
        return None
    normal = unit(normal)
    return from_axes(first, normal, cross(first, normal))
