import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from adcs.params import Parameters, check
from adcs.params.table import PARAMETERS

NAMES = [row[0] for row in PARAMETERS]
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.floats(-1, 1) | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=9) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=12,
)


def test_every_default_passes_its_own_check_and_no_name_is_taken_twice():
    assert len(set(NAMES)) == len(NAMES)
    assert not set(NAMES) & {"revision", *dir(Parameters)}
    for name, _, default, *_ in PARAMETERS:
        assert check(name, default) == pytest.approx(default, abs=1e-4), name


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("period", 500, "no parameter is named period"),
        ("revision", 5, "no parameter"),
        ("period_ms", 99, "from 100 to 10000"),
        ("period_ms", 500.5, "whole number"),
        ("period_ms", "500", "whole number"),
        ("period_ms", math.inf, "whole number"),
        ("settle_ms", True, "whole number"),
        ("wheel_max_rpm", math.nan, "number from"),
        ("wheel_max_rpm", 10**400, "number from"),
        ("wheel_max_rpm", 10001, "from 100.0 to 10000.0"),
        ("field_max_uT", 4, r"field_min_uT \(5\) must be below field_max_uT \(4\)"),
        ("field_min_uT", 100, "must be below"),
        ("gyro_enabled", "yes", "false, true"),
        ("magnetometer_part", "rm9", "rm3000, rm3100"),
        ("sun_axis", [0, 1], "list of 3"),
        ("sun_axis", [0, 0, 0], "not be zero"),
        ("sun_axis", [0, math.nan, 1], "number from"),
        ("gyro_mounting", [0, 0, 0, 0], "not be zero"),
        ("inertia_kg_m2", [0, 0, 0], "positive definite"),
        ("inertia_kg_m2", [[1, 2, 0], [2, 1, 0], [0, 0, 1]], "positive definite"),
        ("inertia_kg_m2", [[1, 0.1, 0], [0, 1, 0], [0, 0, 1]], "symmetric"),
        ("inertia_kg_m2", [1, 1, 2.1], "triangle"),
        ("coil_dipole_A_m2", [1, 0, 1], "not be zero"),
        ("coil_bridge_states", [0, 0, 1], "different"),
        ("mag_matrix", [1, 2, 3, 1, 2, 3, 0, 0, 1], "invertible"),
    ],
)
def test_a_bad_value_is_refused_with_the_reason_and_changes_nothing(name, value, reason):
    params = Parameters()
    with pytest.raises(ValueError, match=reason):
        params.set(name, value)
    assert vars(params) == vars(Parameters())


def test_values_are_kept_in_the_form_of_their_default():
    params = Parameters()
    params.set("period_ms", 500.0)
    params.set("sun_axis", [0.3, 0, -0.4])
    params.set("inertia_kg_m2", [1, 1, 2])
    params.set("gyro_enabled", 0)
    assert repr(params.changed()) == repr(
        {
            "period_ms": 500,
            "inertia_kg_m2": (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 2.0),
            "sun_axis": (0.6, 0.0, -0.8),
            "gyro_enabled": False,
        }
    )
    assert params.revision == 4


@settings(derandomize=True, max_examples=400, deadline=None)
@given(st.sampled_from(NAMES), ANYTHING)
def test_any_value_is_refused_or_kept_in_a_form_that_checks_again(name, value):
    params = Parameters()
    try:
        params.set(name, value)
    except ValueError:
        assert vars(params) == vars(Parameters())
    else:
        assert type(params.get(name)) is type(Parameters().get(name))
        assert check(name, params.get(name)) == params.get(name)


@settings(derandomize=True, deadline=None)
@given(st.tuples(*[st.floats(0.01, 1)] * 3), st.sampled_from([1e-3, 1, 50]), st.integers(0, 999))
def test_an_inertia_is_accepted_exactly_when_its_principal_moments_form_a_triangle(moments, size, seed):
    excess = max(moments) / sum(moments) - 0.5
    assume(not 0 < excess < 2e-3)
    turn = Rotation.random(random_state=seed).as_matrix()
    inertia = (size * turn @ np.diag(moments) @ turn.T).tolist()
    if excess > 0:
        with pytest.raises(ValueError, match="triangle"):
            check("inertia_kg_m2", inertia)
    else:
        assert check("inertia_kg_m2", inertia) == tuple(np.ravel(inertia))
