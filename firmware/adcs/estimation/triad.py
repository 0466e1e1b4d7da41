"""TRIAD: an attitude from two directions, each known in body axes and in the reference frame."""

from adcs.maths import conjugate, cross, from_axes, multiply, norm, unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adcs.maths import Quaternion, Vector

_PARALLEL = 0.17  # sine of 10°


def triad(
    first_body: "Vector", first_reference: "Vector", second_body: "Vector", second_reference: "Vector"
) -> "Quaternion | None":
    """The first unit vector is matched exactly, so it should be the better one. None if the two are near parallel."""
    body, reference = _frame(first_body, second_body), _frame(first_reference, second_reference)
    return multiply(reference, conjugate(body)) if body and reference else None


def _frame(first: "Vector", second: "Vector") -> "Quaternion | None":
    normal = cross(first, second)
    if norm(normal) < _PARALLEL:
        return None
    normal = unit(normal)
    return from_axes(first, normal, cross(first, normal))
