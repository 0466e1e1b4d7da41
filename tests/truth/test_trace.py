"""Targets, trace rows and requirements, from cycles made up so that the answer is known."""

import csv
import io
import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from adcs_sim.results import consistency, trace
from adcs_sim.results.recorder import Recorder
from adcs_sim.results.requirements import Requirements
from adcs_sim.scenario import Scenario
from adcs_sim.truth import environment
from adcs_sim.truth.plant import Plant
from adcs_sim.truth.targets import Aim

AIM = Aim(sun_axis=(0, -1, 0), field_axis=(1, 0, 0))
# Over +X and moving along +Y, the orbit frame has X along +Y, Y along -Z and Z along -X.
POSITION, VELOCITY = (7000, 0, 0), (0, 7.5, 0)
ORBIT_FRAME = Rotation.from_matrix([[0, 0, -1], [1, 0, 0], [0, -1, 0]])
PLAIN = Scenario()
KNOWN = dict(zip(trace._ESTIMATE, ORBIT_FRAME.as_quat(scalar_first=True), strict=False))


def cycle(t_s=0, attitude=ORBIT_FRAME, rate_deg_s=(0, 0, 0), sun=(0, -1, 0), eclipse=0, aim=AIM, **state):
    truth = [t_s, *attitude.as_quat(scalar_first=True), *np.radians(rate_deg_s), 0, 0, 0, 0, 2e-5, 0, *sun, 0, 0, 1]
    truth += [*POSITION, *VELOCITY, 4000, -6000, 0, 0, eclipse, 1]
    estimate = dict.fromkeys(trace._ESTIMATE, math.nan)
    return trace.Cycle(
        np.array(truth), {"mode": "nominal", "target": "none", "estimator": "none"} | estimate | state, aim
    )


def chunk(cycles, scenario=PLAIN):
    return trace.Chunk(scenario, cycles, [(0.1, -0.2, 0)] * len(cycles))


def signal(name, **options):
    return chunk([cycle(**options)]).signals[name][0]


def test_the_offset_is_pitch_then_roll_then_yaw():
    aim = AIM.after("point", {"roll_deg": -30, "pitch_deg": 10, "yaw_deg": 20})
    turns = [Rotation.from_rotvec(vector, True) for vector in ([0, 10, 0], [-30, 0, 0], [0, 0, 20], [0.1, -0.2, 0.3])]
    attitude = ORBIT_FRAME * turns[0] * turns[1] * turns[2] * turns[3]
    assert signal("pointing_error", attitude=attitude, target="offset", aim=aim) == pytest.approx([0.1, -0.2, 0.3])
    assert signal("pointing_error", target="nadir", aim=aim) == pytest.approx([0, 0, 0], abs=1e-12)


def test_a_nadir_pointer_turns_about_minus_y_without_rate_error():
    rate_deg_s = (0, -math.degrees(7.5 / 7000), 0)
    for name in ("rate_error", "orbit_rate"):
        assert signal(name, rate_deg_s=rate_deg_s, target="nadir") == pytest.approx([0, 0, 0], abs=1e-12)


@pytest.mark.parametrize("degrees", [0, 2, 179, 180])
def test_the_sun_error_is_the_smallest_rotation(degrees):
    sun = Rotation.from_euler("z", degrees, True).inv().apply([0, -1, 0]).round(15)
    error = signal("pointing_error", sun=sun, target="sun")
    assert np.linalg.norm(error) == pytest.approx(degrees)
    assert degrees == 180 or error[2] == pytest.approx(degrees)


def test_field_and_inertial_targets():
    assert signal("pointing_error", target="field") == pytest.approx([0, 0, -90])
    aim = AIM.after("point_inertial", {"q_w": 0, "q_x": -1, "q_y": 0, "q_z": 0})
    attitude = Rotation.from_euler("x", 183, True)
    assert signal("pointing_error", attitude=attitude, target="inertial", aim=aim) == pytest.approx([3, 0, 0])


def test_a_ground_target_straight_below_is_nadir_but_turns_faster():
    x, y, z = environment.frames(PLAIN.start, np.zeros(1))[1][0].T @ POSITION
    aim = AIM.after("track", {"lat_deg": math.degrees(z / 7000), "lon_deg": math.degrees(math.atan2(y, x))})
    assert signal("pointing_error", target="ground", aim=aim) == pytest.approx([0, 0, 0], abs=0.02)
    pitch_rate_deg_s = math.degrees((7.5 - 0.4651) / (7000 - 6378.137))
    assert signal("rate_error", target="ground", aim=aim) == pytest.approx([0, pitch_rate_deg_s, 0], abs=1e-3)


def test_cells_without_a_value_are_empty():
    (row,) = csv.DictReader(io.StringIO(trace.HEADER + chunk([cycle(rate_x_deg_s=0.5)]).csv()))
    assert row["error_x_deg"] == row["est_q_w"] == row["wheel_w_rpm"] == ""
    assert [float(row[key]) for key in ("est_rate_x_deg_s", "wheel_y_rpm", "coil_y_s")] == [0.5, -6000, -0.2]


def measure(cycles, split=3, flown_s=10, **requirement):
    scenario = Scenario.model_validate(
        {"duration_s": 10, "requirement": [{"signal": "rate", "limit": 5} | requirement]}
    )
    requirements = Requirements(scenario)
    for first in range(0, len(cycles), split):
        requirements.add(chunk(cycles[first : first + split], scenario))
    (result,) = requirements.results(flown_s)
    return result["measured"], result["verdict"]


RATES = [9, -7, 0.5, 3, -0.5, 0.5, -0.5, 0.5, -0.5, 0.25]
CYCLES = [
    cycle(t, rate_deg_s=(rate, 0.1, 0), mode="safe" if t < 4 else "nominal", eclipse=t % 2)
    for t, rate in enumerate(RATES)
]


@pytest.mark.parametrize(
    ("requirement", "measured", "verdict"),
    [
        ({}, 9, "fail"),
        ({"axes": "yz"}, 0.1, "pass"),
        ({"axes": "y", "reference": -1}, 1.1, "pass"),
        ({"total": True, "from_s": 2, "to_s": 3}, math.hypot(3, 0.1), "pass"),
        ({"statistic": "rms"}, math.sqrt(np.mean(np.square(RATES))), "pass"),
        ({"statistic": "mean", "last_s": 2}, 0.375, "pass"),
        ({"statistic": "bias", "last_s": 2}, 0.125, "pass"),
        ({"statistic": "settling_time", "band": 1, "from_s": 1}, 3, "pass"),
        ({"statistic": "settling_time", "band": 0.2}, None, "fail"),
        ({"statistic": "first_time", "band": 1}, 2, "pass"),
        ({"statistic": "share_outside", "band": 1}, 30, "fail"),
        ({"statistic": "share_inside", "band": 0.3}, 10, "fail"),
        ({"signal": "error_over_sigma", "statistic": "share_outside", "band": 3}, None, "fail"),
        ({"daylight": False}, 7, "fail"),
        ({"mode": "nominal"}, 0.5, "pass"),
        ({"mode": "safe", "settle_s": 2}, 3, "pass"),
        ({"mode": "nominal", "settle_s": 5}, 0.25, "pass"),
        ({"mode": "imaging"}, None, "fail"),
        ({"signal": "pointing_error"}, None, "fail"),
        ({"signal": "out_of_mode", "mode": "nominal", "statistic": "first_time"}, 4, "pass"),
        ({"signal": "out_of_mode", "mode": "nominal", "statistic": "mean"}, 0.4, "pass"),
        ({"signal": "wheel_momentum"}, 75, "fail"),
        ({"signal": "wheel_speed", "axes": "w"}, None, "fail"),
        ({"signal": "coil_time", "statistic": "sum"}, 3, "pass"),
    ],
)
def test_requirements(requirement, measured, verdict):
    assert measure(CYCLES, **requirement) == (pytest.approx(measured), verdict)


@pytest.mark.parametrize(
    ("requirement", "verdict"),
    [
        ({"to_s": 8}, "skipped"),
        ({"from_s": 6}, "skipped"),
        ({"last_s": 9}, "skipped"),
        ({"statistic": "first_time", "band": 0.2}, "skipped"),
        ({"statistic": "first_time", "band": 0.2, "limit": 2}, "fail"),
        ({"to_s": 2}, "fail"),
        ({}, "fail"),
    ],
)
def test_a_shortened_run_skips_only_what_it_did_not_fly(requirement, verdict):
    assert measure(CYCLES[:4], flown_s=4, **requirement)[1] == verdict


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.floats(-2, 2), min_size=1, max_size=10), st.integers(1, 4))
def test_settling_time_does_not_depend_on_how_the_trace_is_cut(rates, split):
    cycles = [cycle(t, rate_deg_s=(rate, 0, 0)) for t, rate in enumerate(rates)]
    expected = next((t for t in range(len(rates)) if max(map(abs, rates[t:])) <= 0.77), None)
    assert measure(cycles, split, statistic="settling_time", band=0.77)[0] == expected


def recording(scenario, file=None):
    recorder = Recorder(scenario, Plant(scenario, np.random.default_rng(0)), file)
    recorder.harness = SimpleNamespace(take_coil_times_s=lambda: (0, 0, 0))
    return recorder


def test_the_sigma_is_held_while_there_is_an_attitude_and_forgotten_at_a_reset():
    file = io.StringIO()
    recorder = recording(PLAIN, file)
    recorder.on_packet(0, "uncertainty", {"ticks_ms": 0, "sigma_deg": 1.5})
    for t_s, ticks_ms, estimate in ((0, 0, KNOWN), (1, 1000, KNOWN), (2, 2000, {}), (3, 0, KNOWN)):
        recorder.on_packet(t_s, "state", cycle(**estimate).state | {"ticks_ms": ticks_ms, "cycle_us": 0})
    recorder.finish(4)
    last_column = [line.split(",")[-1] for line in file.getvalue().splitlines()]
    assert last_column == ["est_sigma_deg", "1.500000", "1.500000", "", ""]


def test_error_over_sigma_is_of_the_whole_error_in_cycles_with_an_estimate():
    attitude = ORBIT_FRAME * Rotation.from_rotvec([3, 0, 4], True)
    cycles = [cycle(attitude=attitude, **KNOWN)._replace(sigma_deg=sigma) for sigma in (0, 2, 4.9, 100)] + [cycle()]
    assert measure(cycles, signal="error_over_sigma", statistic="share_outside", band=3) == (25, "fail")
    counts = consistency.histogram(chunk(cycles[1:]).signals["error_over_sigma"])
    assert (consistency.share_within_3_sigma(counts), consistency.median(counts)) == pytest.approx((1, 1.025))


def test_a_commanded_safe_mode_is_no_fall_back_and_routine_events_are_no_faults():
    sums = [{"signal": name, "statistic": "sum", "limit": 0} for name in ("fault_events", "fall_backs")]
    recorder = recording(Scenario.model_validate({"requirement": sums}))
    for t_s, detail in enumerate(["safe: no_time", "nominal", "safe", "imaging", "safe: tumbling"]):
        stamp = {"ticks_ms": 1000 * t_s, "cycle_us": 0}
        for name in ("mode", "limit", "spin_up" if t_s < 2 else "boot"):
            recorder.on_packet(t_s, "event", stamp | {"name": name, "detail": detail})
        recorder.on_packet(t_s, "state", stamp | cycle(mode=detail.split(":")[0]).state)
    summary = recorder.finish(PLAIN.duration_s)
    assert [each["measured"] for each in summary["requirements"]] == [2, 1]
    assert (summary["fault_events"], summary["fall_backs"]) == (2, 1)
