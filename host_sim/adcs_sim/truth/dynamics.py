"""The compiled kernel: a rigid body with wheels, in orbit or on an air bearing.

It is one file because numba's cache notices changes only in the file that holds the cached function.
Vectors are tuples, which cost no allocation. Units are SI, but for positions in km.
"""

import math
from typing import Any

import numpy as np
from numba import njit

Vector = tuple[float, float, float]

# Columns of the environment table. AIR is the wind that the spacecraft feels.
POSITION, VELOCITY, FIELD, SUN, AIR, DENSITY, SUN_PRESSURE, COLUMNS = 0, 3, 6, 9, 12, 15, 16, 17
GRID_S = 30.0
COAST, SPEED, DUTY, SEIZED = range(4)
SNAPSHOT_SIZE = 33

_EARTH_RADIUS_KM = 6378.137
_PWM_COUNTS = 346
_LONGEST_STEP_S = 0.2
_LARGEST_STEP_RAD = 0.1
_TILT_STOP_RAD_S = 5.0  # natural frequency of the bearing's critically damped rim


def _record(**fields: Any) -> np.dtype:
    return np.dtype([(name, float, shape) for name, shape in fields.items()], align=True)


# fmt: off
BODY = _record(
    # State. The momentum is that of body and wheels together, in inertial axes, so only outside torques change it.
    t_s=(), quaternion=4, momentum=3, turned_rad=3, dipole=3, next_tick=(), first_noise_tick=(), first_grid=(),
    warming_K=(), swing_K=(), lag_s=(), sunlit_dipole=3,
    # `inverse` leaves out the rotors' spin inertia, and on a one-axis bearing every direction but the vertical.
    inertia=(3, 3), inverse=(3, 3), least_inertia=(),
    three_mu=(), face_m2=3, centre_of_pressure_m=3, half_drag_coefficient=(), pressure_coefficient=(),
    on_bench=(), vertical_only=(), weight_arm=3, bearing_drag=(), tilt_limit=(),
    tick_s=(), rotor_inertia=(), max_torque=(), max_speed=(), viscous=(), coulomb=(), imbalance=(), kp=(), ki=(),
)
WHEEL = _record(
    fitted=(), axis=3, across=(2, 3), mode=(), command=(),
    momentum=(), angle=(), measured=(), demand=(), motor_torque=(), torque=(),
)
# fmt: on


@njit
def _vector(a: Any, at: int) -> Vector:
    return a[at], a[at + 1], a[at + 2]


@njit
def _plus(a: Vector, k: float, b: Vector) -> Vector:
    return a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2]


@njit
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@njit
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@njit
def _times(m: Any, v: Vector) -> Vector:
    return (
        m[0, 0] * v[0] + m[0, 1] * v[1] + m[0, 2] * v[2],
        m[1, 0] * v[0] + m[1, 1] * v[1] + m[1, 2] * v[2],
        m[2, 0] * v[0] + m[2, 1] * v[1] + m[2, 2] * v[2],
    )


@njit
def _rotate(w: float, u: Vector, v: Vector) -> Vector:
    """Turn v by the quaternion (w, u) of any length; by (-w, u) to turn it back."""
    twice = 2 / (w * w + _dot(u, u))
    across = _cross(u, v)
    return _plus(_plus(v, twice * w, across), twice, _cross(u, across))


@njit
def _clip(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value


@njit
def _interpolate(table: Any, grid: float, row: Any) -> None:
    """Fill `row` from the cubic through the four rows around `grid`."""
    i = int(grid)
    x = grid - i
    a, b = -x * (x - 1) * (x - 2) / 6, (x + 1) * (x - 1) * (x - 2) / 2
    c, d = -(x + 1) * x * (x - 2) / 2, (x + 1) * x * (x - 1) / 6
    for j in range(COLUMNS):
        row[j] = a * table[i - 1, j] + b * table[i, j] + c * table[i + 1, j] + d * table[i + 2, j]


@njit
def _eclipsed(position: Vector, sun: Vector) -> bool:
    along = _dot(position, sun)
    return along < 0 and _dot(position, position) - along * along < _EARTH_RADIUS_KM**2


@njit
def _shadow_m2(face_m2: Any, v: Vector) -> float:
    """The box's area seen along v, times the length of v."""
    return face_m2[0] * abs(v[0]) + face_m2[1] * abs(v[1]) + face_m2[2] * abs(v[2])


@njit
def _torque(body: Any, around: Any, w: float, u: Vector, rate: Vector) -> Vector:
    """The sum of outside torques, in inertial axes."""
    field = _rotate(-w, u, _vector(around, FIELD))
    torque = _cross(_vector(body.dipole, 0), field)
    position = _vector(around, POSITION)
    r = _rotate(-w, u, position)
    radius = math.sqrt(_dot(r, r))
    if body.on_bench:
        torque = _plus(_plus(torque, -1 / radius, _cross(_vector(body.weight_arm, 0), r)), -body.bearing_drag, rate)
        beyond = math.acos(_clip(r[2] / radius, 1.0)) - body.tilt_limit
        if beyond > 0:
            upright = _plus((0.0, 0.0, 0.0), 1 / (math.hypot(r[0], r[1]) + 1e-9), (-r[1], r[0], 0.0))
            push = _TILT_STOP_RAD_S * (_TILT_STOP_RAD_S * beyond - 2 * _dot(rate, upright))
            if push > 0:
                torque = _plus(torque, body.least_inertia * push, upright)
    else:
        torque = _plus(torque, body.three_mu / radius**5, _cross(r, _times(body.inertia, r)))
        air, sun, arm = (
            _rotate(-w, u, _vector(around, AIR)),
            _vector(around, SUN),
            _vector(body.centre_of_pressure_m, 0),
        )
        drag = body.half_drag_coefficient * around[DENSITY] * _shadow_m2(body.face_m2, air)
        torque = _plus(torque, drag, _cross(arm, air))
        if not _eclipsed(position, sun):
            sun = _rotate(-w, u, sun)
            light = body.pressure_coefficient * around[SUN_PRESSURE] * _shadow_m2(body.face_m2, sun)
            torque = _plus(_plus(torque, -light, _cross(arm, sun)), 1.0, _cross(_vector(body.sunlit_dipole, 0), field))
    torque = _rotate(w, u, torque)
    return (0.0, 0.0, torque[2]) if body.vertical_only else torque


@njit
def _rate(body: Any, w: float, u: Vector, momentum: Vector, stored: Vector) -> Vector:
    return _times(body.inverse, _plus(_rotate(-w, u, momentum), -1.0, stored))


@njit
def _integrate(body: Any, around: Any, stored: Vector, wheel_torque: Vector, dt: float) -> None:
    """One RK4 step. The wheels' momentum starts at `stored` and grows with `wheel_torque`."""
    w0, u0, momentum0 = body.quaternion[0], _vector(body.quaternion, 1), _vector(body.momentum, 0)
    w1, u1, momentum1, turned = w0, u0, momentum0, _vector(body.turned_rad, 0)
    dw, du, torque = 0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for stage in range(4):
        ahead = 0.0 if stage == 0 else dt if stage == 3 else dt / 2
        weight = dt / 6 if stage == 0 or stage == 3 else dt / 3
        w, u = w0 + ahead * dw, _plus(u0, ahead, du)
        rate = _rate(body, w, u, _plus(momentum0, ahead, torque), _plus(stored, ahead, wheel_torque))
        torque = _torque(body, around, w, u, rate)
        dw, du = -0.5 * _dot(u, rate), _plus((0.0, 0.0, 0.0), 0.5, _plus(_cross(u, rate), w, rate))
        w1, u1 = w1 + weight * dw, _plus(u1, weight, du)
        momentum1, turned = _plus(momentum1, weight, torque), _plus(turned, weight, rate)
    length = math.sqrt(w1 * w1 + _dot(u1, u1))
    body.quaternion[0] = w1 / length
    for i in range(3):
        body.quaternion[i + 1], body.momentum[i], body.turned_rad[i] = u1[i] / length, momentum1[i], turned[i]


@njit
def _speed(body: Any, wheel: Any, rate: Vector) -> float:
    return wheel.momentum / body.rotor_inertia - _dot(_vector(wheel.axis, 0), rate)


@njit
def _across(wheel: Any, angle: float, length: float, start: Vector) -> Vector:
    """`start` plus a vector that is fixed in the rotor, across its axis."""
    a, b = wheel.across, length * math.cos(angle)
    start = _plus(start, b, (a[0, 0], a[0, 1], a[0, 2]))
    return _plus(start, length * math.sin(angle), (a[1, 0], a[1, 1], a[1, 2]))


@njit
def _run_speed_loop(body: Any, wheel: Any, measured: float) -> None:
    """State feedback with an integrator (Junaid 2015), in velocity form: limiting the demand is the anti-windup."""
    change = body.kp * (wheel.measured - measured) + body.ki * (_clip(wheel.command, body.max_speed) - measured)
    wheel.demand = _clip(wheel.demand + change, 1.0) if wheel.mode == SPEED else 0.0
    wheel.measured = measured


@njit
def _drive(body: Any, wheel: Any, speed: float, dt: float) -> None:
    """Set the torque on the rotor for the next step."""
    duty = wheel.demand if wheel.mode == SPEED else _clip(wheel.command, 1.0) if wheel.mode == DUTY else 0.0
    if duty * speed > 0 and abs(speed) > 1.02 * body.max_speed:
        duty = 0.0  # back EMF
    wheel.motor_torque = math.floor(duty * _PWM_COUNTS + 0.5) / _PWM_COUNTS * body.max_torque
    sliding = wheel.motor_torque - body.viscous * speed
    # Dry friction gives whatever would stop the rotor within the step, up to its limit.
    dry = 10 * body.max_torque if wheel.mode == SEIZED else body.coulomb
    wheel.torque = sliding + _clip(-body.rotor_inertia * speed / dt - sliding, dry)


@njit(cache=True)
def advance(bodies: Any, wheels: Any, table: Any, noise: Any, around: Any, snapshot: Any, until_s: float) -> None:
    """Fly to `until_s`, and describe that moment in `snapshot`, in the order that `plant.Truth` reads."""
    body = bodies[0]
    while True:
        w, u, momentum = body.quaternion[0], _vector(body.quaternion, 1), _vector(body.momentum, 0)
        stored = (0.0, 0.0, 0.0)
        for i in range(4):
            stored = _plus(stored, wheels[i].momentum, _vector(wheels[i].axis, 0))
        rate = _rate(body, w, u, momentum, stored)
        if body.t_s >= body.next_tick * body.tick_s:
            draws = 4 * int(body.next_tick - body.first_noise_tick)
            for i in range(4):
                _run_speed_loop(body, wheels[i], _speed(body, wheels[i], rate) + noise[draws + i])
            body.next_tick += 1
        if body.t_s >= until_s:
            break

        fastest = math.sqrt(_dot(rate, rate)) + math.sqrt(_dot(momentum, momentum)) / body.least_inertia
        fastest += body.on_bench * _TILT_STOP_RAD_S + _LARGEST_STEP_RAD / _LONGEST_STEP_S
        end_s = until_s if until_s < body.next_tick * body.tick_s else body.next_tick * body.tick_s
        if (end_s - body.t_s) * fastest > _LARGEST_STEP_RAD:
            end_s = body.t_s + (end_s - body.t_s) / math.ceil((end_s - body.t_s) * fastest / _LARGEST_STEP_RAD)
        dt = end_s - body.t_s

        wheel_torque = (0.0, 0.0, 0.0)
        for i in range(4):
            wheel = wheels[i]
            if wheel.fitted:
                speed = _speed(body, wheel, rate)
                _drive(body, wheel, speed, dt)
                wheel_torque = _plus(wheel_torque, wheel.torque, _vector(wheel.axis, 0))
                wheel.momentum += wheel.torque * dt
                # An unbalanced rotor has momentum across its axis. Its exact mean over the step cannot alias.
                half_turn = (speed + wheel.torque / body.rotor_inertia * dt / 2) * dt / 2
                stored = _across(wheel, wheel.angle + half_turn, body.imbalance * 2 * math.sin(half_turn) / dt, stored)
                wheel.angle = (wheel.angle + 2 * half_turn) % (2 * math.pi)
        _interpolate(table, (body.t_s + dt / 2) / GRID_S - body.first_grid, around)
        _integrate(body, around, stored, wheel_torque, dt)
        steady_K = -body.swing_K if _eclipsed(_vector(around, POSITION), _vector(around, SUN)) else body.swing_K
        body.warming_K += (steady_K - body.warming_K) * dt / body.lag_s
        body.t_s = end_s

    for i in range(4):
        speed = _speed(body, wheels[i], rate)
        stored = _across(wheels[i], wheels[i].angle, body.imbalance * speed, stored)
        snapshot[26 + i] = speed * 30 / math.pi
    rate = _rate(body, w, u, momentum, stored)
    _interpolate(table, body.t_s / GRID_S - body.first_grid, around)
    position, sun = _vector(around, POSITION), _vector(around, SUN)
    radius = math.sqrt(_dot(position, position))
    field, sun_body, up = _rotate(-w, u, _vector(around, FIELD)), _rotate(-w, u, sun), _rotate(-w, u, position)
    snapshot[0], snapshot[1] = body.t_s, w
    for i in range(3):
        snapshot[2 + i], snapshot[5 + i], snapshot[8 + i] = u[i], rate[i], body.turned_rad[i]
        snapshot[11 + i], snapshot[14 + i], snapshot[17 + i] = field[i], sun_body[i], -up[i] / radius
        snapshot[20 + i], snapshot[23 + i] = position[i], around[VELOCITY + i]
    snapshot[30] = 0.0 if body.on_bench else _eclipsed(position, sun) * 1.0
    snapshot[31] = 0.0 if body.on_bench else math.asin(_EARTH_RADIUS_KM / radius)
    snapshot[32] = body.warming_K
