"""The Sun's direction from light sensors at any normals, by least squares over those that it shines on."""

from math import sqrt

from adcs.maths import ZERO, Matrix, Vector, add, add_scaled, apply, dot, inverse, norm, scale, unit

DARK = 0.03  # share of full Sun; a sensor's noise and offset stay below it
_REGULARISATION = 0.002  # keeps the solution finite, and zero, along a direction that no lit sensor observes
_SHORTEST, _LONGEST = 0.88, 1.5  # lengths of the solution that gain errors and albedo can explain
_LEAST_HINT = 0.3  # of one normal's length, for the dark sensors to show on which side the Sun is
_BRIGHTEST_SHADE = 0.35  # the cosine at which a sensor cannot be dark


def sun_direction(sensors: list[tuple[Vector, float]], clipped: bool) -> Vector | None:
    """Each sensor is its unit normal and the cosine that it reads. `clipped`: one that is left out sees the Sun."""
    lit = [each for each in sensors if each[1] > DARK]
    if not (lit or clipped):
        return None
    sun, covariance = _least_squares(lit)
    facing = [each for each in lit if dot(each[0], sun) > 0]
    if len(facing) < len(lit):  # A lit sensor that faces away from the Sun sees only the Earth.
        sun, covariance = _least_squares(facing)

    # What the unit length lacks lies where no lit sensor observes, on the side away from the dark ones.
    dark, away = [each[0] for each in sensors if each[1] <= DARK], ZERO
    for normal in dark:
        away = add_scaled(away, normal, -_REGULARISATION)
    away, lacking = apply(covariance, away), 1 - dot(sun, sun)
    if lacking > 0 and norm(away) > _LEAST_HINT:
        sun = add(sun, scale(unit(away), sqrt(lacking)))
    # One sensor that should be lit may be dead or shaded. Two mean that the solution is wrong.
    contradictions = sum(dot(normal, sun) > _BRIGHTEST_SHADE for normal in dark)
    return unit(sun) if _SHORTEST < norm(sun) < _LONGEST and contradictions < 2 else None


def _least_squares(sensors: list[tuple[Vector, float]]) -> tuple[Vector, Matrix]:
    """The solution, and its covariance for unit noise."""
    x, y, z = (_REGULARISATION, 0.0, 0.0), (0.0, _REGULARISATION, 0.0), (0.0, 0.0, _REGULARISATION)
    total = ZERO
    for normal, cosine in sensors:
        x, y, z = add_scaled(x, normal, normal[0]), add_scaled(y, normal, normal[1]), add_scaled(z, normal, normal[2])
        total = add_scaled(total, normal, cosine)
    covariance = inverse((x, y, z))
    return apply(covariance, total), covariance
