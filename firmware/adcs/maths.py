"""Vectors, 3x3 matrices and quaternions as tuples: at this size they beat arrays on both host and board.

Quaternions are Hamilton, scalar first, and turn body vectors into the reference frame. Matrices are tuples of rows.
Every float result takes heap on a board, so the commonest functions pass over `ZERO` and the identity matrix, `AXES`.
"""

from math import atan2, cos, sin, sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    Vector = tuple[float, float, float]
    Matrix = tuple[Vector, Vector, Vector]
    Quaternion = tuple[float, float, float, float]
else:
    Vector = Matrix = Quaternion = tuple

ZERO = (0.0, 0.0, 0.0)
AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
NO_ROTATION = (1.0, 0.0, 0.0, 0.0)


def add(a: Vector, b: Vector) -> Vector:
    return a if b is ZERO else (a[0] + b[0], a[1] + b[1], a[2] + b[2])


def sub(a: Vector, b: Vector) -> Vector:
    return a if b is ZERO else (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def scale(a: Vector, k: float) -> Vector:
    return (a[0] * k, a[1] * k, a[2] * k)


def add_scaled(a: Vector, b: Vector, k: float) -> Vector:
    """a + k b."""
    return (a[0] + b[0] * k, a[1] + b[1] * k, a[2] + b[2] * k)


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    if a is ZERO:
        return a
    x, y, z = a
    return (y * b[2] - z * b[1], z * b[0] - x * b[2], x * b[1] - y * b[0])


def norm(a: Vector) -> float:
    x, y, z = a
    return sqrt(x * x + y * y + z * z)


def unit(a: Vector) -> Vector:
    """The direction of a; zero stays zero."""
    length = norm(a)
    return (a[0] / length, a[1] / length, a[2] / length) if length else ZERO


def limit(a: Vector, longest: float) -> Vector:
    """a, shortened if need be, with its direction kept."""
    length = norm(a)
    return scale(a, longest / length) if length > longest else a


def clamp(value: float, bound: float) -> float:
    return bound if value > bound else -bound if value < -bound else value


def perpendicular(a: Vector) -> Vector:
    """Some unit vector at right angles to a."""
    return unit(cross(a, AXES[0] if abs(a[0]) < abs(a[1]) else AXES[1]))


def rows(flat: tuple[float, ...]) -> Matrix:
    matrix = ((flat[0], flat[1], flat[2]), (flat[3], flat[4], flat[5]), (flat[6], flat[7], flat[8]))
    return AXES if matrix == AXES else matrix


def apply(m: Matrix, v: Vector) -> Vector:
    if v is ZERO or m is AXES:
        return v
    (a, b, c), (d, e, f), (g, h, i) = m
    x, y, z = v
    return (a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z)


def transpose(m: Matrix) -> Matrix:
    (a, b, c), (d, e, f), (g, h, i) = m
    return ((a, d, g), (b, e, h), (c, f, i))


def skew(a: Vector) -> Matrix:
    """The matrix that takes b to the cross product of a and b."""
    x, y, z = a
    return ((0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0))


def inverse(m: Matrix) -> Matrix:
    """By cofactors: unlike ulab's `inv`, it has no absolute threshold for small entries to trip."""
    a, b, c = m
    k = 1.0 / dot(a, cross(b, c))
    return transpose((scale(cross(b, c), k), scale(cross(c, a), k), scale(cross(a, b), k)))


def multiply(p: Quaternion, q: Quaternion) -> Quaternion:
    a, b, c, d = p
    w, x, y, z = q
    return (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    )


def nudge(q: Quaternion, turn: Vector) -> Quaternion:
    """q turned by a small rotation vector in body axes. Its length grows to second order."""
    a, b, c, d = q
    x, y, z = 0.5 * turn[0], 0.5 * turn[1], 0.5 * turn[2]
    return (a - b * x - c * y - d * z, b + a * x + c * z - d * y, c + a * y - b * z + d * x, d + a * z + b * y - c * x)


def conjugate(q: Quaternion) -> Quaternion:
    return (q[0], -q[1], -q[2], -q[3])


def normalise(q: Quaternion) -> Quaternion:
    w, x, y, z = q
    length = sqrt(w * w + x * x + y * y + z * z)
    return (w / length, x / length, y / length, z / length)


def rotate(q: Quaternion, v: Vector) -> Vector:
    """v from body axes into the reference frame."""
    return v if q == NO_ROTATION else _rotate(q[0], q, v)  # many parts are mounted square


def unrotate(q: Quaternion, v: Vector) -> Vector:
    """v from the reference frame into body axes."""
    return _rotate(-q[0], q, v)


def _rotate(w: float, q: Quaternion, v: Vector) -> Vector:
    _, x, y, z = q
    a, b, c = v
    tx, ty, tz = 2.0 * (y * c - z * b), 2.0 * (z * a - x * c), 2.0 * (x * b - y * a)
    return (a + w * tx + y * tz - z * ty, b + w * ty + z * tx - x * tz, c + w * tz + x * ty - y * tx)


def to_matrix(q: Quaternion) -> Matrix:
    """The matrix that does what `rotate` does."""
    w, x, y, z = q
    a, b, c = x + x, y + y, z + z
    xx, yy, zz, xy, xz, yz, wx, wy, wz = a * x, b * y, c * z, a * y, a * z, b * z, a * w, b * w, c * w
    return ((1 - yy - zz, xy - wz, xz + wy), (xy + wz, 1 - xx - zz, yz - wx), (xz - wy, yz + wx, 1 - xx - yy))


def from_rotation_vector(v: Vector, k: float = 1.0) -> Quaternion:
    """The rotation by k v, such as a rate times an interval."""
    length = norm(v)
    if not length:
        return NO_ROTATION
    half = 0.5 * k * length
    s = sin(half) / length
    return (cos(half), v[0] * s, v[1] * s, v[2] * s)


def advance(q: Quaternion, rate: Vector, dt: float) -> Quaternion:
    """q after turning at a body rate for dt. It is to be normalised afterwards."""
    turn = scale(rate, dt)
    return nudge(q, turn) if dot(turn, turn) < 1e-4 else multiply(q, from_rotation_vector(turn))


def turn_between(start: Quaternion, end: Quaternion) -> Vector:
    """Rotation vector, in the body axes of either, that takes start to end the short way round."""
    return to_rotation_vector(multiply((-start[0], start[1], start[2], start[3]), end))  # the inverse, but for its sign


def to_rotation_vector(q: Quaternion, k: float = 1.0) -> Vector:
    """k times the short way round."""
    w, x, y, z = q
    s = sqrt(x * x + y * y + z * z)
    if not s:
        return ZERO
    k *= 2.0 * (atan2(s, w) if w >= 0 else -atan2(s, -w)) / s
    return (x * k, y * k, z * k)


def turn_onto(start: Vector, end: Vector) -> Vector:
    """The smallest rotation vector that takes one unit vector onto another."""
    axis = cross(start, end)
    s = norm(axis)
    angle = atan2(s, dot(start, end))
    return scale(axis, angle / s) if s > 1e-6 else scale(perpendicular(start), angle)


def from_axes(x: Vector, y: Vector, z: Vector) -> Quaternion:
    """The attitude whose body axes, in the reference frame, are x, y and z."""
    if z[2] < 0:
        if x[0] > y[1]:
            return normalise((y[2] - z[1], 1.0 + x[0] - y[1] - z[2], x[1] + y[0], z[0] + x[2]))
        return normalise((z[0] - x[2], x[1] + y[0], 1.0 - x[0] + y[1] - z[2], y[2] + z[1]))
    if x[0] < -y[1]:
        return normalise((x[1] - y[0], z[0] + x[2], y[2] + z[1], 1.0 - x[0] - y[1] + z[2]))
    return normalise((1.0 + x[0] + y[1] + z[2], y[2] - z[1], z[0] - x[2], x[1] - y[0]))


def from_euler(roll: float, pitch: float, yaw: float) -> Quaternion:
    """The 2-1-3 order: pitch, then roll, then yaw."""
    pitched_and_rolled = multiply(from_rotation_vector(AXES[1], pitch), from_rotation_vector(AXES[0], roll))
    return multiply(pitched_and_rolled, from_rotation_vector(AXES[2], yaw))
