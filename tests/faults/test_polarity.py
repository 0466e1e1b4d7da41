"""A sign changes only for a part that is reversed, only if that response is enabled, and then for good."""

from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from adcs.params.table import PARAMETERS

from .flights import NOT_FITTED, Flown, Heard, command, fault, planted

TIP_OFF = (-3, 0.5, 2)
NO_ULAB = {"ulab": None}
ALL_COILS = [fault("coil_" + axis, "reversed", 0) for axis in "xyz"]
# By the parameter that enables it: the event of a response, and a flight that calls for it.
RESPONSES = {
    "fdir_isolate_sensors": ("device_lost", 120, [fault("gyro", "dead", 80)], {}),
    "fdir_isolate_wheels": ("device_lost", 120, [fault("wheel_y", "dead", 80)], {}),
    "fdir_isolate_coils": ("device_lost", 900, [fault("coil_x", "dead", 0)], {"craft": "3u", "rate_deg_s": (2, 6, 1)}),
    "fdir_reverse_magnetometer": ("polarity", 90, [fault("magnetometer", "reversed", 80)], {}),
    "fdir_reverse_wheels": ("polarity", 120, [fault("wheel_x", "reversed", 0)], {}),
    "fdir_reverse_coils": (
        "polarity",
        300,
        [fault("coil_y", "reversed", 0)],
        {"craft": "1u", "rate_deg_s": (6, -6, 6)},
    ),
}


def seeds(quick, all):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.soak) for seed in range(quick, all))]


def direction(rng):
    return Rotation.random(None, rng).apply([1, 0, 0])


def sign_changes(flown):
    """A first `spin_up` only replaces the law by B-dot, and keeps every sign."""
    return [each for each in flown.alarms() if each[0] == "polarity" or (each[0] == "spin_up" and "-1" in each[1])]


def test_every_enable_parameter_is_tested():
    assert {row[0] for row in PARAMETERS if row[0].startswith("fdir_")} == set(RESPONSES)


@pytest.mark.parametrize("parameter", RESPONSES)
def test_a_disabled_response_reports_its_fault_once_and_does_not_act(parameter):
    event, duration_s, faults, keys = RESPONSES[parameter]
    device = faults[0]["device"]
    enabled, disabled = (Flown(duration_s, *faults, flight={parameter: on}, **keys) for on in (True, False))
    assert enabled.times(event, device) and not enabled.times("response_disabled")
    assert not disabled.times(event, device) and len(disabled.times("response_disabled", device)) == 1


@pytest.mark.parametrize(("parameter", "step"), [("fdir_reverse_coils", "-1"), ("fdir_isolate_coils", "0")])
def test_the_sign_search_skips_the_steps_that_are_disabled(parameter, step):
    faults = ALL_COILS if step == "-1" else ALL_COILS[2:]
    keys = {"craft": "3u", "rate_deg_s": (10, -10, 20), "modules": NO_ULAB, "flight": {parameter: False}}
    flown = Flown(1500 if step == "-1" else 4400, *faults, **keys)
    assert flown.times("spin_up") and not flown.times("spin_up", step)


def test_a_changed_sign_outlives_an_exception_and_shows_in_telemetry(tmp_path):
    modules = planted(tmp_path, "core.autopilot.Autopilot.control", 150)
    heard = Heard(330, fault("wheel_x", "reversed", 0), modules=modules)
    assert heard.events("polarity") == ["wheel_x: -1"] and len(heard.events("exception")) == 1
    assert {packet["reversed_devices"] for packet in heard.of("status", 120)} == {1 << 5}
    assert heard.of("state")[-1]["mode"] == "nominal"


def test_a_devices_wait_for_its_retry_outlives_an_exception(tmp_path):
    modules = planted(tmp_path, "core.autopilot.Autopilot.control", 150)
    heard = Heard(330, fault("gyro", "dead", 80), modules=modules)
    assert len(heard.events("device_lost")) == 1 and {each["lost_devices"] for each in heard.of("health", 100)} == {2}


@pytest.mark.parametrize("kind", ["dead", "stuck"])
@pytest.mark.parametrize("gap_s", [1, 2, 14, 16, 18])
def test_half_a_rotation_during_a_gap_is_no_reversal(kind, gap_s):
    keys = {"phase_deg": 120, "initial": {"quaternion": (0.317, 0, 0.713, 0.625)}, "rate_deg_s": (0, 10, 0)}
    flown = Flown(150, fault("magnetometer", kind, 40, 40 + gap_s), **keys)
    assert not sign_changes(flown) and flown.trace.rate.iloc[-1] < 9.6


def test_a_wheel_that_passes_through_zero_during_a_gap_is_not_reversed():
    faults = fault("wheel_x", "spike", 80, 81), fault("wheel_x", "dead", 100.5, 103.5)
    slew = [command(99, "point", roll_deg=60)]
    flown = Flown(160, *faults, mode="imaging", command=slew, wheels={"initial_rpm": (450, 0, 0)})
    assert not sign_changes(flown)


@pytest.mark.parametrize("seed", seeds(9, 120))
def test_no_gap_spike_or_offset_changes_a_sign_in_a_tumble(seed):
    rng = np.random.default_rng(seed)
    kinds = ("dead", "stuck", "spike")
    faults = [fault("magnetometer", str(rng.choice(kinds)), t, t + rng.uniform(1, 20)) for t in rng.uniform(20, 600, 4)]
    flown = Flown(
        700,
        *faults,
        seed=seed,
        craft=("12u", "3u", "1u")[seed % 3],
        phase_deg=rng.uniform(0, 360),
        rate_deg_s=(direction(rng) * rng.uniform(2, 25)).tolist(),
        magnetometer={"offset_uT": (direction(rng) * 10 ** rng.uniform(0, 2.5)).tolist()},
        obc={"sends_time": seed % 4 > 0},
    )
    assert not sign_changes(flown) and not flown.times("exception")


@pytest.mark.parametrize("seed", seeds(8, 120))
def test_no_gap_spike_or_offset_changes_a_sign_in_a_slew(seed, request):
    if seed == 23:
        request.applymarker(pytest.mark.xfail(reason="the false alarm that docs/faults.md states", strict=True))
    rng = np.random.default_rng(seed)
    devices, kinds = ("magnetometer", "sun_sensor", "gyro", "wheel_x", "wheel_z"), ("dead", "spike")
    times_s = rng.uniform(60, 400, 6)
    faults = [fault(str(rng.choice(devices)), str(rng.choice(kinds)), t, t + rng.uniform(1, 12)) for t in times_s]
    slews = [
        command(t, "point", roll_deg=rng.uniform(-60, 60), yaw_deg=rng.uniform(-90, 90)) for t in range(90, 400, 70)
    ]
    flown = Flown(
        420,
        *faults,
        seed=seed,
        mode="imaging",
        command=slews,
        craft=("12u", "3u")[seed % 2],
        phase_deg=rng.uniform(0, 360),
        gyro=NOT_FITTED if seed % 4 > 1 else {"bias_arcsec_s": 10 ** rng.uniform(1, 3.5)},
        magnetometer={"offset_uT": (direction(rng) * 10 ** rng.uniform(-1, 1.8)).tolist()},
    )
    assert not sign_changes(flown) and not flown.times("exception")


@cache
def detumbling(part, offset_uT, with_ulab):
    keys = {"craft": "3u", "rate_deg_s": (10, -8, 9), "flight": {"cancel_dipole": False}}
    return Flown(400, magnetometer={"part": part, "offset_uT": offset_uT}, modules={} if with_ulab else NO_ULAB, **keys)


@pytest.mark.parametrize("part", ["rm3000", "rm3100"])
@pytest.mark.parametrize("offset_uT", [(30, -30, 30), (64, 64, 64), (-740, 740, 740)])
@pytest.mark.parametrize("with_ulab", [True, False], ids=["ulab", "no ulab"])
def test_b_dot_detumbles_as_quickly_under_any_offset(part, offset_uT, with_ulab):
    clean, offset = (detumbling(part, each, with_ulab) for each in ((0, 0, 0), offset_uT))
    assert offset.trace.rate.iloc[-1] == pytest.approx(clean.trace.rate.iloc[-1], rel=0.05)
    assert clean.trace.rate.iloc[-1] < 13
    assert bool(offset.times("field_distorted")) == with_ulab
    assert {name for name, _ in offset.alarms()} <= {"field_distorted", "estimator_restart"}


def test_b_dot_takes_up_a_new_offset_far_out_of_range_after_ten_minutes():
    flown = Flown(800, fault("magnetometer", "scaled", 50, gain=10), rate_deg_s=TIP_OFF, modules=NO_ULAB)
    assert flown.during(52, 640).coil_s.sum() == 0 and flown.during(670).coil_s.sum() > 50


def test_reversed_coils_are_found_under_an_offset_too():
    keys = {"magnetometer": {"offset_uT": (200, -90, 60)}, "obc": {"sends_time": False}}  # so the offset stays unknown
    flown = Flown(1800, *ALL_COILS, craft="1u", rate_deg_s=(2, -2, 2), **keys)
    assert flown.times("spin_up", "-1") and flown.trace.rate.iloc[-1] < 0.3 * flown.trace.rate.max()


def test_a_reversed_coil_is_found_in_a_tumble_without_time_or_orbit():
    keys = {"craft": "3u", "rate_deg_s": (6, -6, 6), "obc": {"sends_time": False}}
    assert sign_changes(Flown(700, ALL_COILS[1], **keys)) == [("polarity", "coil_y: -1")]
