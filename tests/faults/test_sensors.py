"""A lost sensor is dropped, the best remaining mode is flown, and the sensor is taken back."""

import numpy as np
import pytest

from .flights import DUSK, ECLIPSE, NOT_FITTED, Flown, Heard, command, fault, planted

EQUINOX_S = 1773964800  # the default start


@pytest.mark.parametrize(
    ("device", "kind"), [("magnetometer", "stuck"), ("gyro", "dead"), ("sun_sensor", "dead"), ("nadir_sensor", "stuck")]
)
def test_imaging_goes_on_without_any_one_sensor_but_the_tracker(device, kind):
    flown = Flown(350, fault(device, kind, 120, 200), mode="imaging")
    [lost_s], [back_s] = flown.times("device_lost", device), flown.times("device_recovered", device)
    assert 120 < lost_s < 140 and 200 < back_s < 300
    assert len(flown.alarms()) == 2 and flown.modes(100) == ["imaging"]
    assert flown.rms("error", 120) < 0.05


def test_without_the_star_tracker_imaging_waits_in_nominal():
    flown = Flown(450, fault("star_tracker", "dead", 120, 200), mode="imaging")
    assert flown.modes(100) == ["imaging", "nominal", "imaging"]
    assert flown.times("mode", "nominal: no_star_tracker") and flown.rms("error", 420) < 0.05


def test_a_field_spike_once_a_minute_gives_no_coil_kick_and_no_mode_change():
    sound, spiked = (
        Flown(300, *faults, mode="safe", rate_deg_s=(0.3, 0.2, -0.2), flight={"cancel_dipole": False})
        for faults in ((), (fault("magnetometer", "spike", 60),))
    )
    assert spiked.trace.coil_s.max() < 1.1 * sound.trace.coil_s.max() < 1.5
    assert spiked.modes() == ["idle", "safe"] and not spiked.alarms()


@pytest.mark.parametrize("gain", [10, 0])
@pytest.mark.parametrize("mode", ["safe", "nominal"])
def test_a_field_ten_times_too_large_or_zero_is_refused(gain, mode):
    flown = Flown(260, fault("magnetometer", "scaled", 150, 220, gain=gain), mode=mode)
    assert [name for name, _ in flown.alarms()] == ["device_lost", "device_recovered"]
    assert flown.modes(100) == [mode] and flown.during(150).coil_s.max() < 1


def test_a_gyro_that_reads_zero_is_never_taken_for_detumbled():
    laws = [command(0, "set_parameter", parameter="safe_law", value="gyro_feedback")]
    flown = Flown(200, fault("gyro", "scaled", 0, gain=0), rate_deg_s=(5, -4, 3), command=laws)
    assert flown.times("device_lost", "gyro") and flown.modes() == ["idle", "safe"]
    assert flown.trace.rate.iloc[-1] < flown.trace.rate.iloc[0] - 0.5


def test_a_reversed_gyro_is_tried_less_and_less_often():
    flown = Flown(900, fault("gyro", "reversed", 150))
    lost_s, back_s = flown.times("device_lost", "gyro"), flown.times("device_recovered", "gyro")
    waits_s = [back - lost for lost, back in zip(lost_s, back_s, strict=False)]
    assert waits_s[2] > 4 * 4 * 15  # the first wait, after two relapses
    assert flown.modes(100) == ["nominal"] and flown.sun_rms_deg(150) < 2


def test_a_reversed_sun_sensor_is_dropped_before_it_leads_the_body_away():
    flown = Flown(600, fault("sun_sensor", "reversed", 150))
    assert flown.times("device_lost", "sun_sensor") and flown.sun_rms_deg(150) < 8


@pytest.mark.parametrize("at_s", [0, 100])
def test_a_reversed_magnetometer_is_flown_with_its_sign_changed(at_s):
    flown = Flown(800, fault("magnetometer", "reversed", at_s), rate_deg_s=(-3, 0.5, 2))
    assert flown.times("polarity", "magnetometer: -1") and flown.trace.rate.max() < 5
    assert flown.rms("sun_angle", 750) < 1


def test_half_a_minute_of_a_reversed_gyro_leaves_no_lasting_error():
    flown = Flown(500, fault("gyro", "reversed", 150, 180), mode="imaging")
    assert flown.times("device_lost", "gyro") and flown.rms("error", 450) < 0.05


def test_with_the_attitude_lost_it_points_along_the_field_until_it_is_found():
    commands = [
        command(t_s, "set_parameter", parameter="estimator", value=v) for t_s, v in ((100, "rkf"), (700, "ekf"))
    ]
    flown = Flown(1000, command=commands)
    assert flown.modes(90) == ["nominal", "safe", "nominal"] and flown.times("mode", "safe: no_attitude")
    assert set(flown.during(105, 700).target) == {"field"}
    assert flown.rms("error", 600, 700) < 0.3 * flown.rms("error", 105, 120)
    assert flown.rms("sun_angle", 950) < 1


@pytest.mark.parametrize("offset_uT", [(4, -3, 3), (40, -30, 30)])
def test_an_offset_that_the_parameters_deny_is_reported_and_fitted(offset_uT):
    heard = Heard(900, rate_deg_s=(-3, 0.5, 2), phase_deg=140, magnetometer={"offset_uT": offset_uT})
    learnt = [packet for packet in heard.of("calibration") if packet["quantity"] == "mag_offset_uT"][-1]
    assert [learnt[f"value_{i}"] for i in range(3)] == pytest.approx(np.negative(offset_uT), abs=1)
    assert heard.events("field_distorted") + heard.events("estimator_restart")
    assert heard.of("state")[-1]["mode"] == "nominal"


def test_a_quiet_magnetometer_at_rest_is_not_frozen():
    flown = Flown(30, rate_deg_s=(0, 0, 1e-6), magnetometer={"noise_uT": 0.002}, flight={"period_ms": 100})
    assert not flown.alarms()


@pytest.mark.parametrize(
    "keys",
    [
        {"spacecraft": {"inertia_error_percent": (8, -8, 8)}},
        {"gyro": NOT_FITTED, "spacecraft": {"inertia_error_percent": (-8, 8, 5)}},
        {"craft": "3u", "gyro": NOT_FITTED, "wheels": {"initial_rpm": (1500, -1500, 1000)}},
    ],
)
def test_slews_and_dusk_raise_no_false_alarm(keys):
    slews = [command(t_s, "point", roll_deg=t_s % 70, yaw_deg=t_s % 170) for t_s in range(150, 700, 90)]
    flown = Flown(700, mode="imaging", phase_deg=DUSK, command=slews, **keys)
    assert not flown.alarms() and flown.modes(150) == ["imaging"]


@pytest.mark.parametrize(
    "change",
    [("housekeeping_cycles", 10), ("bdot_filter_s", 2), ("mag_offset_uT", (1.5, -1.5, 1)), ("mag_cycle_count", 100)],
)
def test_a_change_of_parameter_does_not_disturb_the_rate_estimate(change):
    commands = [command(400, "set_parameter", parameter=change[0], value=change[1])]
    trace = Flown(420, rate_deg_s=(6, -5, 7), command=commands, flight={"estimator": "rkf"}).during(395)
    error_deg_s = trace.filter(regex="^est_rate_").to_numpy() - trace.filter(regex="^rate_").to_numpy()
    assert np.linalg.norm(error_deg_s, axis=1).max() < 0.7


@pytest.mark.parametrize(
    "cure", [[command(230, "set_time", unix_s=EQUINOX_S + 230)], [command(230, "reset_estimator")]]
)
def test_a_corrected_time_or_a_reset_of_the_estimator_ends_the_distrust_of_the_field(cure):
    wrong_time = [command(200, "set_time", unix_s=EQUINOX_S - 1300)] if cure[0]["name"] == "set_time" else []
    added_field = [] if wrong_time else [fault("magnetometer", "scaled", 200, 220, gain=1.5)]
    heard = Heard(420, *added_field, command=wrong_time + cure)
    assert heard.events("field_distorted") and not any(packet["field_distorted"] for packet in heard.of("status", 235))
    assert (heard.of("state")[-1]["mode"], heard.of("state")[-1]["estimator"]) == ("nominal", "ekf")


def test_a_trim_of_the_time_does_not_end_it():
    heard = Heard(
        260,
        fault("magnetometer", "scaled", 200, 220, gain=1.5),
        command=[command(230, "set_time", unix_s=EQUINOX_S + 230)],
    )
    assert all(packet["field_distorted"] for packet in heard.of("status", 210))


@pytest.mark.parametrize("faults", [(), (fault("gyro", "dead", 147),)], ids=["healthy", "unresponsive"])
def test_dropping_the_autopilot_turns_its_sensors_off(faults, tmp_path):
    power = {}

    def probe(t_s, wires):
        power[round(t_s)] = wires.parts["gyro"][0]._powered

    Heard(170, *faults, modules=planted(tmp_path, "core.autopilot.Autopilot.control", 150), probe=probe)
    assert power[149] and not any(power[t_s] for t_s in range(151, 170))


@pytest.mark.parametrize("period_ms", [200, 1000])
def test_a_tracker_that_answers_but_never_finishes_is_isolated(period_ms):
    restarts = [fault("star_tracker", "reset", t_s) for t_s in range(80, 180, 2)]
    flown = Flown(180, *restarts, mode="imaging", star_tracker={"latency_s": 2.5}, flight={"period_ms": period_ms})
    assert flown.times("device_lost", "star_tracker") and flown.modes(75) == ["imaging", "nominal"]


def test_a_camera_with_nothing_in_view_is_restored_by_its_answers():
    flown = Flown(130, fault("sun_sensor", "dead", 50, 70), phase_deg=ECLIPSE)
    assert flown.trace.eclipse.all() and flown.times("device_recovered", "sun_sensor")


def test_a_wrong_star_tracker_does_not_start_the_filter_on_its_attitude():
    cameras = dict.fromkeys(("sun_sensor", "nadir_sensor"), NOT_FITTED)
    trace = Flown(250, fault("star_tracker", "reversed", 0), mode="imaging", **cameras).trace
    true, estimated = (trace[[kind + part for part in "wxyz"]].to_numpy() for kind in ("q_", "est_q_"))
    assert not (np.abs((true * estimated).sum(axis=1)) < np.cos(np.radians(20))).any() and "safe" in set(trace["mode"])
