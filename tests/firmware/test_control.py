"""The reference mission's laws, one call at a time."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from adcs.control import quaternion, spin, y_wheel
from adcs.control.cross_product import dipole_against
from adcs.core.controller import Controller
from adcs.craft import Craft
from adcs.maths import NO_ROTATION, turn_between
from adcs.params import Parameters
from adcs.state import State, Status

WHEELS = ("wheel_x", "wheel_y", "wheel_z")
vectors = st.tuples(*[st.integers(-50, 50).map(float)] * 3)


def respond(module, **fields):
    """The torques on the body from wheels and coils."""
    params, state = Parameters(), State()
    vars(state).update({"mode": "imaging", "field_T": (20e-6, 5e-6, -25e-6)} | fields)
    torque, dipole = module.Law(params, Craft(params, WHEELS)).update(state)
    return np.array(torque), np.cross(dipole, state.field_T)


@settings(derandomize=True, deadline=None)
@given(vectors, vectors)
def test_the_cross_product_law_removes_the_part_across_the_field(excess, field):
    excess, field = np.array(excess) * 1e-3, np.array(field) * 1e-6
    along = field * (excess @ field) / (field @ field) if field.any() else excess
    torque = np.cross(dipole_against(tuple(excess), tuple(field), 0.01), field)
    assert torque == pytest.approx(-0.01 * (excess - along), abs=1e-15)


@pytest.mark.parametrize(("angle_deg", "direction"), [(179, -1), (180, None), (181, 1)])
def test_q_and_minus_q_give_the_same_torque_the_short_way_round(angle_deg, direction):
    q = Rotation.from_euler("y", angle_deg, degrees=True).as_quat(scalar_first=True)
    plus, minus = (respond(quaternion, error_rad=turn_between(NO_ROTATION, tuple(each)))[0] for each in (q, -q))
    assert plus == pytest.approx(minus)
    assert abs(plus[1]) > 1e-3 and direction in (None, np.sign(plus[1]))


def test_the_slew_and_a_steady_torque_are_fed_forward():
    inertia = np.reshape(Parameters().inertia_kg_m2, (3, 3))
    acceleration, steady = (1e-3, 0.0, -2e-3), (1e-6, 2e-6, 3e-6)
    torque = sum(respond(quaternion, acceleration_rad_s2=acceleration, disturbance_N_m=steady))
    assert torque == pytest.approx(inertia @ acceleration - steady)


@pytest.mark.parametrize(("rate_deg_s", "direction"), [(-2, 1), (0, -1), (1, -1)])
@pytest.mark.parametrize("rate_known", [False, True])
def test_the_spin_law_pulls_towards_its_rate(rate_deg_s, direction, rate_known):
    rate, field = (0.0, np.radians(rate_deg_s), 0.0), (20e-6, 5e-6, -25e-6)
    seen = {"rate_rad_s": rate} if rate_known else {"field_rate_T_s": tuple(np.cross(field, rate))}
    assert np.sign(respond(spin, rate_known=rate_known, field_T=field, **seen)[1][1]) == direction


def test_the_y_wheel_holds_pitch_alone_while_the_coils_oppose_nutation():
    bias = (0.0, -0.15 * 47.3e-6 * 8000 * np.pi / 30, 0.0)
    wheels, coils = respond(y_wheel, wheel_momentum_N_m_s=bias, error_rad=(0.0, 0.02, 0.0))
    assert wheels[1] < 0 and not wheels[[0, 2]].any() and np.abs(coils).max() < 1e-9
    _, coils = respond(y_wheel, wheel_momentum_N_m_s=bias, rate_error_rad_s=(1e-3, 0.0, 0.0))
    assert coils[0] < -1e-6


@settings(derandomize=True, deadline=None)
@given(vectors)
def test_the_nutation_rate_is_an_eigenvalue_of_eulers_equations(momentum):
    params = Parameters()
    momentum, inertia = 1e-3 * np.array(momentum), np.reshape(params.inertia_kg_m2, (3, 3))
    modes = np.linalg.eigvals(np.linalg.solve(inertia, np.cross(np.eye(3), momentum)))
    assert Craft(params, WHEELS).nutation_rad_s(tuple(momentum)) == pytest.approx(modes.imag.max(), abs=1e-9)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(vectors, st.sampled_from([0.0, 1e6]))
def test_beside_a_derived_b_dot_safe_mode_damps_nutation_and_adds_no_energy(rate, gain):
    params, state = Parameters(), State()
    params.set("bdot_gain", gain)
    rate = np.array(rate) * 1e-3
    vars(state).update(field_fresh=True, rate_known=True, rate_rad_s=tuple(rate), field_T=(20e-6, 5e-6, -25e-6))
    controller = Controller(params, Status())
    controller.configure(Craft(params, WHEELS))
    dipole, with_bdot = controller.detumble(state, False)
    torque = np.cross(dipole, state.field_T)
    assert with_bdot and torque @ rate <= 0 and torque[::2] @ rate[::2] <= 0
    assert not torque.any() or not gain
    assert torque.any() or gain or rate[1] or not rate.any()
