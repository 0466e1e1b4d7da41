"""Target attitudes. Each comes with its own inertial rate in rad/s, in its own axes."""

from math import atan2

from adcs import maths
from adcs.maths import ZERO, Quaternion, Vector, cross, dot, from_axes, multiply, norm, scale, sub, unit, unrotate


def sun(near: Quaternion, body_axis: Vector, sun_direction: Vector) -> tuple[Quaternion, Vector]:
    """The closest attitude to `near` with the axis on the Sun. With the angle about it free, nothing is singular."""
    return multiply(near, maths.from_rotation_vector(maths.turn_onto(body_axis, unrotate(near, sun_direction)))), ZERO


def with_axis(attitude: Quaternion, rate: Vector, body_axis: Vector) -> tuple[Quaternion, Vector]:
    """That target with `body_axis` where its +Z was, by the smallest rotation. For -Z that is half a turn about X."""
    x, y, z = body_axis
    sine = norm((x, y, 0.0))
    turn = maths.from_rotation_vector((y / sine, -x / sine, 0.0) if sine > 1e-6 else maths.AXES[0], atan2(sine, z))
    return multiply(attitude, turn), unrotate(turn, rate)


def with_free_axis(
    attitude: Quaternion, rate: Vector, body_axis: Vector, near: Quaternion
) -> tuple[Quaternion, Vector]:
    """The closest attitude to `near` with `body_axis` along that target's +Z. It does not turn about the axis."""
    closest = sun(near, body_axis, maths.rotate(attitude, maths.AXES[2]))[0]
    return closest, unrotate(closest, maths.rotate(attitude, (rate[0], rate[1], 0.0)))


def nadir(position: Vector, velocity: Vector, offset: Quaternion | None = None) -> tuple[Quaternion, Vector]:
    """The orbit frame: +Z to nadir and +Y against the orbit normal, then turned by `offset`."""
    normal = cross(position, velocity)
    radius, swept = norm(position), norm(normal)
    y, z = scale(normal, -1 / swept), scale(position, -1 / radius)
    attitude, rate = from_axes(cross(y, z), y, z), (0.0, -swept / (radius * radius), 0.0)
    return (multiply(attitude, offset), unrotate(offset, rate)) if offset else (attitude, rate)


def ground(position: Vector, velocity: Vector, site: Vector, site_velocity: Vector) -> tuple[Quaternion, Vector]:
    """+Z on the site, and +Y as near as it can be to the orbit frame's."""
    sight, closing = sub(site, position), sub(site_velocity, velocity)
    distance = norm(sight)
    z, orbit_y = scale(sight, 1 / distance), cross(velocity, position)
    x = unit(cross(orbit_y, z))
    y = cross(z, x)
    pitch_rate = dot(closing, x) / distance
    return from_axes(x, y, z), (-dot(closing, y) / distance, pitch_rate, pitch_rate * dot(z, orbit_y) / dot(y, orbit_y))
