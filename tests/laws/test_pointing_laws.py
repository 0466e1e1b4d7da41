"""The pointing laws and the split as numbers in and numbers out, against SciPy and the published gains."""

import math

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are
from scipy.spatial.transform import Rotation

from adcs.control import lqr
from adcs.guidance.slew import Slew
from adcs_sim.runtimes.loader import Sandbox

LAWS = ("quaternion", "cascade_pid", "sdre", "lqr", "projection")
THREE_WHEELS = ("wheel_x", "wheel_y", "wheel_z")
CURATOLO_KG_M2 = (0.0283, 0.0323, 0.0127)
PANYALERT_KG_M2 = (0.7264, 0.7258, 1.1644)
FIELD_T = (1e-5, -2e-5, 2.5e-5)


def make(name, wheels=THREE_WHEELS, float32=False, **parameters):
    """A law, and a state for it at rest on its target."""
    load = Sandbox(float32=float32).load
    params = load("adcs.params").Parameters()
    for key, value in parameters.items():
        params.set(key, value)
    state = load("adcs.state").State()
    state.mode, state.target, state.field_T = "imaging", "inertial", FIELD_T
    return load(f"adcs.control.{name}").Law(params, load("adcs.craft").Craft(params, wheels)), state


def total_torque(state, wheels_N_m, dipole_A_m2):
    return np.add(wheels_N_m, np.cross(dipole_A_m2, state.field_T))


def skew(vector):
    return np.cross(np.eye(3), vector)


def optimal_torque(inertia, weights, error, rate, wheel_momentum=(0, 0, 0)):
    """SciPy's answer, in SI units, for the model frozen at this state."""
    inverse, zero = np.linalg.inv(inertia), np.zeros((3, 3))
    a = np.block([[-skew(rate) / 2, np.eye(3)], [zero, inverse @ skew(inertia @ rate + wheel_momentum)]])
    b = np.vstack([zero, inverse])
    p = solve_continuous_are(a, b, np.diag([weights[0] / 4] * 3 + [weights[1]] * 3), weights[2] * np.eye(3))
    return -b.T @ p @ np.concatenate([error, rate]) / weights[2]


@pytest.mark.parametrize(
    ("torque_weight", "stiffness", "damping"),
    [(1000, 0.0032, (0.0330, 0.0332, 0.0322)), (10, 0.0316, (0.3176, 0.3178, 0.3169))],
)
def test_lqr_gives_curatolos_published_gains(torque_weight, stiffness, damping):
    gains = np.array([lqr.gains((0.01, 1, torque_weight), moment) for moment in CURATOLO_KG_M2])
    assert gains[:, 0] == pytest.approx([stiffness] * 3, abs=5e-5)
    assert gains[:, 1] == pytest.approx(damping, abs=1e-4)  # the last digit printed


def test_lqr_torque_is_scipys():
    weights, error, rate = (0.01, 1, 1000), (1e-3, -2e-3, 3e-3), (2e-6, 1e-6, -3e-6)
    law, state = make("lqr", inertia_kg_m2=CURATOLO_KG_M2, lqr_weights=weights)
    state.error_rad, state.rate_error_rad_s = error, rate
    assert law.update(state)[0] == pytest.approx(
        optimal_torque(np.diag(CURATOLO_KG_M2), weights, error, rate), rel=1e-4
    )


SDRE_CASES = [
    (np.diag(PANYALERT_KG_M2), (0.4, 1, 0.075)),
    (np.diag(PANYALERT_KG_M2), (1, 0, 2e4)),
    (np.array([[28.3, 1, -2], [1, 32.3, 0.5], [-2, 0.5, 12.7]]) * 1e-3, (0.01, 1, 1000)),
    (np.diag([2e-4, 2e-4, 1e-4]), (1, 10, 1e12)),  # in SI units, every pivot would be below ulab's threshold
]


@pytest.mark.parametrize("float32", [False, True])
@pytest.mark.parametrize(("inertia", "weights"), SDRE_CASES)
def test_sdre_converges_on_scipys_solution_and_then_tracks_it(inertia, weights, float32):
    law, state = make("sdre", float32=float32, inertia_kg_m2=inertia.tolist(), lqr_weights=weights, feed_forward=False)
    state.error_rad = (0.3, -0.5, 1.0)
    state.wheel_momentum_N_m_s = tuple((inertia @ (0.01, 0.0, -0.005)).tolist())
    rate = np.array([0.015, -0.01, 0.035])  # within what the law's model takes in, even for the slowest loop here

    def miss():
        state.rate_rad_s = state.rate_error_rad_s = tuple(rate.tolist())
        expected = optimal_torque(inertia, weights, state.error_rad, rate, state.wheel_momentum_N_m_s)
        return np.linalg.norm(law.feedback_N_m(state.error_rad, state) - expected) / np.linalg.norm(expected)

    assert [miss() for _ in range(70)][-1] < 1e-4
    for _ in range(30):
        rate = Rotation.from_rotvec([0.02, 0.03, 0]).apply(rate)
        assert miss() < 0.01  # while the rate turns by 2 degrees a cycle


def test_sdre_gives_scipys_solution_on_real_ulab(micropython):
    error, rate, weights = (0.3, -0.5, 1.0), (0.03, -0.02, 0.07), (1, 0, 2e4)
    printed = micropython(f"""
        from adcs.control.sdre import Law
        from adcs.craft import Craft
        from adcs.params import Parameters
        from adcs.state import State
        params, state = Parameters(), State()
        params.set("inertia_kg_m2", {PANYALERT_KG_M2})
        params.set("lqr_weights", {weights})
        params.set("feed_forward", False)
        law = Law(params, Craft(params, {THREE_WHEELS}))
        state.mode, state.error_rad, state.rate_rad_s, state.rate_error_rad_s = "imaging", {error}, {rate}, {rate}
        for _ in range(100):
            torque = law.update(state)[0]
        print(*torque)
    """)
    expected = optimal_torque(np.diag(PANYALERT_KG_M2), weights, error, rate)
    assert [float(word) for word in printed.split()] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("wheels", [(), ("wheel_z",), THREE_WHEELS])
def test_sdre_stays_bounded_however_the_state_jumps(wheels):
    law, state = make("sdre", wheels, float32=True, feed_forward=False)
    rng, bandwidth = np.random.default_rng(1), law.bandwidth_rad_s(state)
    largest_N_m = 0.36 * (bandwidth**2 * math.pi + 1.8 * bandwidth * 0.052)  # of the quaternion law
    for _ in range(300):
        state.error_rad = tuple(Rotation.random(rng=rng).as_rotvec().tolist())
        state.rate_rad_s = state.rate_error_rad_s = tuple(rng.uniform(-0.03, 0.03, 3).tolist())
        state.wheel_momentum_N_m_s = tuple(rng.uniform(-0.04, 0.04, 3).tolist())
        assert np.linalg.norm(law.feedback_N_m(state.error_rad, state)) < 3 * largest_N_m


def test_cascade_pid_is_panyalerts_difference_equations():
    angle_p, angle_i, rate_p, rate_d, period = 16, 0.8, 0.11, 0.7, 0.05
    law, state = make("cascade_pid", cascade_gains=(angle_p, angle_i, rate_p, rate_d))
    state.dt_s = period
    law.update(state)
    wanted = torque = 0.0
    errors, shortfalls = [0.0], [0.0, 0.0]
    for step in range(1, 200):
        angle, rate = 0.05 * math.sin(0.02 * step), 0.02 * math.sin(0.03 * step)
        # Its (2.21) and (2.22), with the erratum in the second mended.
        wanted += (angle_p + angle_i * period / 2) * -angle + (-angle_p + angle_i * period / 2) * errors[-1]
        shortfalls.append(wanted - rate)
        errors.append(-angle)
        torque += np.dot(
            (rate_d / period, -rate_p - 2 * rate_d / period, rate_p + rate_d / period),
            shortfalls[-3:],
        )
        state.error_rad, state.rate_error_rad_s = (0.0, 0.0, angle), (0.0, 0.0, rate)
        assert law.update(state)[0][2] == pytest.approx(torque, abs=5e-4)  # it integrates by trapezoids


def test_cascade_pid_does_not_wind_up_far_from_the_target():
    law, state = make("cascade_pid")
    state.error_rad = (1.0, 0.0, 0.0)
    for _ in range(100):
        law.update(state)
    state.error_rad = (0.0, 0.0, 0.0)
    assert law.update(state)[0] == pytest.approx((0, 0, 0), abs=1e-12)


@pytest.mark.parametrize("count", [1, 2])
def test_the_split_gives_the_torque_asked_with_wheels_on_any_axes(count):
    rng = np.random.default_rng(count)
    for _ in range(15):
        axes = Rotation.random(rng=rng).as_matrix()
        law, state = make(
            "lqr", THREE_WHEELS[:count], wheel_x_axis=axes[0].tolist(), wheel_y_axis=((axes[0] + axes[1]) / 2).tolist()
        )
        field = rng.choice([-1, 1], 3) * rng.uniform(1.5e-5, 2.5e-5, 3) @ axes  # well away from singular
        state.field_T = tuple(field.tolist())
        asked = rng.uniform(-2e-6, 2e-6, 3)
        wheels, dipole = law.share(tuple(asked.tolist()), state)
        given = axes[:count].T @ axes[:count] @ wheels  # the part that these wheels can give
        assert total_torque(state, given, dipole) == pytest.approx(asked, abs=0.02 * np.linalg.norm(asked))


def test_a_wheel_share_gives_curatolos_split():
    law, state = make("lqr", ("wheel_z",), inertia_kg_m2=CURATOLO_KG_M2, wheel_share_percent=5)
    asked, b = np.array([3e-6, -1e-6, 2e-6]), FIELD_T / np.linalg.norm(FIELD_T)
    wheel = np.array([0, 0, 0.05 * (b @ asked) / b[2]])  # its (4.1)
    coils = skew(b).T @ skew(b) @ (asked - wheel)
    wheels, dipole = law.share(tuple(asked.tolist()), state)
    assert wheels == pytest.approx(wheel, rel=0.01)
    assert np.cross(dipole, FIELD_T) == pytest.approx(coils, rel=0.01)


@pytest.mark.parametrize("share_percent", [100, 50])
def test_the_split_is_smooth_and_bounded_as_the_field_crosses_the_wheels_plane(share_percent):
    law, state = make("lqr", ("wheel_z",), wheel_share_percent=share_percent)
    asked, wheel_N_m = (1e-6, 5e-7, 0.0), []
    for angle in np.radians(np.linspace(-20, 20, 401)):
        state.field_T = (3e-5 * math.cos(angle), 0.0, 3e-5 * math.sin(angle))
        wheels, dipole = law.share(asked, state)
        wheel_N_m.append(wheels[2])
        assert np.cross(dipole, state.field_T)[1] == pytest.approx(asked[1], rel=0.02)  # what can be given, is
    assert np.abs(wheel_N_m).max() < 15e-6
    assert np.abs(np.diff(wheel_N_m)).max() < 1.5e-6


def test_a_weak_coils_work_goes_to_the_others():
    law, state = make("quaternion", (), inertia_kg_m2=(0.002, 0.002, 0.002), coil_dipole_A_m2=(0.1, 0.1, 0.005))
    asked = np.cross((0.01, 0.02, 0.03), FIELD_T)
    assert np.cross(law.share(tuple(asked.tolist()), state)[1], FIELD_T) == pytest.approx(asked)


@pytest.mark.parametrize(("roll_deg_s", "direction"), [(0.5, 1), (1.0, -1)])
def test_the_roll_about_the_sun_line_takes_the_torque_along_the_field_up_to_its_limit(roll_deg_s, direction):
    law, state = make("quaternion", (), inertia_kg_m2=(0.002, 0.002, 0.002), sun_axis=(0, 0, 1))
    state.target, state.field_T, state.rate_rad_s = "sun", (3e-5, 0.0, -1e-5), (0.0, 0.0, math.radians(roll_deg_s))
    torque = np.cross(law.share((1e-8, 0.0, 0.0), state)[1], state.field_T)
    assert np.sign(torque[2]) == direction
    assert (torque[0] == pytest.approx(1e-8, rel=0.01)) == (direction > 0)


def test_projection_gives_the_part_across_the_field_and_leaves_the_wheels_alone():
    law, state = make("projection", inertia_kg_m2=(0.02, 0.02, 0.02))
    state.wheel_momentum_N_m_s = (0.01, 0.0, 0.0)
    asked, b = np.array([3e-6, -1e-6, 2e-6]), FIELD_T / np.linalg.norm(FIELD_T)
    wheels, dipole = law.share(tuple(asked.tolist()), state)
    assert wheels == (0, 0, 0)
    assert np.cross(dipole, FIELD_T) == pytest.approx(asked - b * (b @ asked))


@pytest.mark.parametrize("count", range(4))
@pytest.mark.parametrize("name", LAWS)
def test_every_law_is_finite_and_within_the_coils_whatever_it_is_given(name, count):
    law, state = make(name, THREE_WHEELS[:count], float32=True, coil_dipole_A_m2=(1, -0.5, 2))
    rng = np.random.default_rng(count)
    fields = [(0.0, 0.0, 0.0), (3e-5, 0.0, 0.0), (0.0, 3e-5, 0.0), (0.0, 0.0, 3e-5), *rng.normal(0, 3e-5, (10, 3))]
    for field in fields:
        state.field_T, state.mode = tuple(float(part) for part in field), "nominal"
        state.target = str(rng.choice(["sun", "nadir"]))
        state.error_rad = tuple(Rotation.random(rng=rng).as_rotvec().tolist())
        state.rate_rad_s = state.rate_error_rad_s = tuple(rng.uniform(-0.03, 0.03, 3).tolist())
        state.wheel_momentum_N_m_s = tuple(rng.uniform(-0.04, 0.04, 3).tolist())
        wheels, dipole = law.update(state)
        assert np.isfinite(wheels).all()
        assert (np.abs(dipole) <= np.array([0.8, 0.4, 1.6]) * 1.0001).all()


@pytest.mark.parametrize("name", LAWS[:4])
def test_derived_gains_follow_the_inertia(name):
    torques = []
    for factor in (1, 10):
        law, state = make(name, inertia_kg_m2=[factor * moment for moment in CURATOLO_KG_M2])
        state.error_rad = (0.01, -0.02, 0.03)
        torques.append(np.array(law.update(state)[0]))
    assert (torques[0] * state.error_rad < 0).all()
    assert torques[1] == pytest.approx(10 * torques[0])


def slew_time_s(offset, rate_rad_s, fastest_rad_s, acceleration_rad_s2):
    slew = Slew(tuple(offset.as_quat(scalar_first=True).tolist()), rate_rad_s, fastest_rad_s, acceleration_rad_s2)
    for seconds in range(2000):
        assert np.linalg.norm(slew.plan(1.0)) <= acceleration_rad_s2 * 1.0001
        if slew.done:
            return seconds
        slew.advance(1.0)
    return math.inf


@pytest.mark.parametrize("stops_at_deg", [600, 700, 725, 780, 900])
def test_a_slew_out_of_a_spin_takes_the_quickest_number_of_turns(stops_at_deg):
    rate = math.radians(4)
    acceleration = rate**2 / (2 * math.radians(stops_at_deg))
    braking_s, left = rate / acceleration, np.radians(np.array([720, 1080]) - stops_at_deg)
    quickest_s = braking_s + min(turn / rate if turn > 0 else 2 * math.sqrt(-turn / acceleration) for turn in left)
    assert slew_time_s(Rotation.identity(), (0.0, 0.0, rate), rate, acceleration) < 1.1 * quickest_s


def test_a_slew_with_rate_across_its_path_does_not_spiral():
    rng = np.random.default_rng(1)
    for _ in range(30):
        rate = rng.uniform(-0.015, 0.015, 3)
        # Stopping first, and then making the longest turn there is, would take this long.
        longest_s = np.linalg.norm(rate) / 3e-4 + 2 * math.sqrt(math.pi / 3e-4)
        assert slew_time_s(Rotation.random(rng=rng), tuple(rate.tolist()), 0.05, 3e-4) < 1.05 * longest_s
