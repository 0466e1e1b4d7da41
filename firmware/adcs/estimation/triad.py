"""Attitude from one cycle's readings, to start the attitude filter."""

from adcs import maths
from adcs.maths import Quaternion, Vector, conjugate, cross, dot, from_axes, multiply, norm, turn_onto, unit
from adcs.models.ephemeris import Ephemeris
from adcs.state import State

_PARALLEL = 0.17  # sine of 10°; two directions closer than that leave the angle about them to noise
_COSINE_MISMATCH = 0.05  # between the measured and the modelled angle; more means that one reading is wrong
_LEAST_SIGMA_RAD = 0.05  # 3°, for the errors that a sensor's noise leaves out
_FIELD_NOISE_RAD = 0.01  # it only ranks the field among the other directions
_GOLDEN_ANGLE_RAD = 2.4  # successive multiples of it spread evenly round a circle


def single_frame_attitude(state: State, references: Ephemeris) -> tuple[Quaternion, float] | None:
    """From the star tracker, or from the best two directions that agree with the models. It comes with its sigma."""
    if state.star and "star_tracker" not in state.lost:
        return multiply(state.star[0], maths.from_rotation_vector(state.rate_rad_s, state.star[1])), _LEAST_SIGMA_RAD
    pairs = []
    for each in state.measurements:
        reference = references.direction(each.kind)
        if reference and (state.field_fresh if each.kind == "field" else each.device not in state.lost):
            measured = maths.add_scaled(each.value, cross(each.value, state.rate_rad_s), each.age_s)
            pairs.append((_FIELD_NOISE_RAD if each.kind == "field" else each.noise, unit(measured), reference))
    pairs.sort()
    for index, (_, first, first_reference) in enumerate(pairs):
        for noise_rad, second, second_reference in pairs[index + 1 :]:
            attitude, mismatch = triad(first, first_reference, second, second_reference), _COSINE_MISMATCH + noise_rad
            if attitude and abs(dot(first, second) - dot(first_reference, second_reference)) < mismatch:
                return attitude, max(_LEAST_SIGMA_RAD, noise_rad / norm(cross(first, second)))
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
