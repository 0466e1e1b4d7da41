"""Targets against their own motion, and the slew profile against its limits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from adcs.guidance import targets
from adcs.guidance.slew import Slew
from adcs_sim.truth.targets import onto_z


def rotation(q):
    return Rotation.from_quat(q, scalar_first=True)


def satellite(t_s):
    plane = Rotation.from_euler("ZXZ", [2.6, 1.7, 1.1e-3 * t_s])
    return tuple(plane.apply([6878, 0, 0])), tuple(plane.apply([0, 6878 * 1.1e-3, 0]))


def site(t_s):
    place = Rotation.from_euler("z", 7.29e-5 * t_s + 0.05).apply(np.array(satellite(30)[0]) * 6378 / 6878)
    return tuple(place), tuple(np.cross([0, 0, 7.29e-5], place))


OFFSET = tuple(Rotation.from_euler("YXZ", [10, -30, 20], degrees=True).as_quat(scalar_first=True))
SKEW = (0.48, -0.6, -0.64)
TARGETS = {
    "nadir": lambda t_s: targets.nadir(*satellite(t_s)),
    "offset": lambda t_s: targets.nadir(*satellite(t_s), OFFSET),
    "ground": lambda t_s: targets.ground(*satellite(t_s), *site(t_s)),
    "skew": lambda t_s: targets.with_axis(*TARGETS["ground"](t_s), SKEW),
    "free": lambda t_s: targets.with_free_axis(*TARGETS["ground"](t_s), SKEW, TARGETS["skew"](round(t_s))[0]),
}


@pytest.mark.parametrize("kind", TARGETS)
@pytest.mark.parametrize("t_s", [-100, 0, 30, 120])
def test_a_targets_rate_is_the_derivative_of_its_attitude(kind, t_s):
    before, (_, rate), after = (TARGETS[kind](t_s + step_s) for step_s in (-0.01, 0, 0.01))
    assert rate == pytest.approx((rotation(before[0]).inv() * rotation(after[0])).as_rotvec() / 0.02, abs=1e-7)


def test_where_the_axes_point():
    position, velocity = map(np.array, satellite(0))
    axes = rotation(TARGETS["nadir"](0)[0]).as_matrix().T
    assert axes[2] == pytest.approx(-position / 6878)
    assert axes[0] == pytest.approx(velocity / np.linalg.norm(velocity))
    sight = site(0)[0] - position
    assert rotation(TARGETS["ground"](0)[0]).apply([0, 0, 1]) == pytest.approx(sight / np.linalg.norm(sight))


@pytest.mark.parametrize("axis", [(0.0, 0.0, 1.0), (0.0, 0.0, -1.0), (0.0, 1e-4, -1.0), (1.0, 0.0, 0.0), SKEW])
def test_any_axis_takes_the_place_of_z_as_the_simulator_expects(axis):
    turn = rotation(targets.with_axis((1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0), axis)[0])
    assert turn.apply(axis) == pytest.approx([0, 0, 1]) and turn.approx_equal(onto_z(axis), atol=1e-7)


@pytest.mark.parametrize("sun", [(0.6, 0.0, 0.8), (0.0, -1.0, 0.0), (0.0, 1.0, 0.0)])
def test_the_sun_axis_finds_the_sun_even_from_behind(sun):
    attitude, _ = targets.sun((1.0, 0.0, 0.0, 0.0), (0.0, -1.0, 0.0), sun)
    assert rotation(attitude).apply([0, -1, 0]) == pytest.approx(sun, abs=1e-9)


def slew_time_s(turn_rad, rate_rad_s, fastest, hardest, dt_s):
    slew = Slew(tuple(Rotation.from_rotvec(turn_rad).as_quat(scalar_first=True)), rate_rad_s, fastest, hardest)
    for cycle in range(round(1000 / dt_s)):
        assert np.linalg.norm(slew.plan(dt_s)) <= hardest * 1.000001
        if slew.done:
            assert rotation(slew.offset).magnitude() < 1e-4
            return cycle * dt_s
        slew.advance(dt_s)
        assert np.linalg.norm(slew.rate_rad_s) <= fastest * 1.000001
    pytest.fail("the slew never arrived")


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.tuples(*[st.floats(-1.8, 1.8)] * 3), st.tuples(*[st.floats(-0.015, 0.015)] * 3), st.sampled_from([0.25, 1, 5])
)
def test_a_slew_arrives_within_its_limits_from_any_start(turn_rad, rate_rad_s, dt_s):
    assert slew_time_s(turn_rad, rate_rad_s, 0.03, 0.003, dt_s) < 180


def test_a_slew_is_nearly_time_optimal():
    optimal_s = 0.6 / 0.03 + 0.03 / 0.003  # accelerate, coast, brake
    assert optimal_s <= slew_time_s((0.6, 0, 0), (0.0, 0.0, 0.0), 0.03, 0.003, 1.0) <= optimal_s + 3
