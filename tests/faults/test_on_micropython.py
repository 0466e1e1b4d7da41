"""Each fault branch on real MicroPython and ulab, several to a flight."""

import pytest

from .flights import NOT_FITTED, Flown, command, fault, planted


def fly(duration_s, *faults, expected, **keys):
    flown = Flown(duration_s, *faults, runtime="micropython", **keys)
    assert flown.times("exception") == flown.times("exception", "planted")
    assert [event for event in expected if not flown.times(*event)] == []
    assert flown.summary["coil_overlaps"] == 0
    return flown


def test_sensors_and_the_bus():
    sensors = ("magnetometer", "gyro", "sun_sensor", "nadir_sensor", "star_tracker")
    fly(
        300,
        fault("magnetometer", "stuck", 100, 115),
        fault("magnetometer", "scaled", 130, 140, gain=10),
        fault("magnetometer", "spike", 155),
        fault("magnetometer", "reversed", 165),
        fault("gyro", "scaled", 100, 120, gain=10),
        fault("sun_sensor", "dead", 100, 130),
        fault("nadir_sensor", "stuck", 100, 130),
        fault("i2c", "stuck", 180),
        fault("star_tracker", "reversed", 190, 220),
        fault("coil_x", "stuck", 270),
        mode="imaging",
        expected=[
            *((name, sensor) for name in ("device_lost", "device_recovered") for sensor in sensors),
            ("polarity", "magnetometer"),
            ("i2c_held",),
            ("field_distorted",),
            ("mode", "no_star_tracker"),
        ],
    )


def test_wheels():
    fly(
        330,
        fault("wheel_z", "reversed", 0),
        fault("wheel_x", "reversed", 130),
        fault("wheel_y", "stuck", 150, 170),
        fault("i2c", "dead", 220, 230),
        wheels={"initial_rpm": (500, 500, 0)},
        expected=[
            ("polarity", "wheel_z"),
            ("polarity", "wheel_x"),
            ("device_lost", "wheel_y: does not follow"),
            ("device_recovered", "wheel_y"),
            ("mode", "no_actuators"),
        ],
    )


def test_coils_judged_by_their_work_and_the_field_by_the_sun():
    fly(
        260,
        fault("magnetometer", "reversed", 0),
        fault("sun_sensor", "dead", 0),
        rate_deg_s=(-3, 0.5, 2),
        expected=[("polarity", "coil_x: -1"), ("polarity", "magnetometer"), ("polarity", "coil_x: +1")],
    )


def test_coils_judged_by_the_filter():
    fly(400, fault("coil_x", "reversed", 0), expected=[("polarity", "coil_x")])


def test_filters_that_diverge():
    fly(
        200,
        mode="imaging",
        gyro=NOT_FITTED,
        deployment=[{"at_s": 80, "inertia_kg_m2": (0.6, 0.62, 0.3)}],
        command=[command(90, "point", roll_deg=40), command(180, "set_parameter", parameter="estimator", value="rkf")],
        expected=[("estimator_restart", "keeping"), ("mode", "no_attitude")],
    )


def test_the_processor(tmp_path):
    flown = fly(
        250,
        fault("processor", "stuck", 170),
        fault("processor", "reset", 195),
        fault("processor", "dead", 210, 215),
        fault("processor", "spike", 0),
        flight={"time_max_age_days": 0.001},
        modules=planted(tmp_path, "core.autopilot.Autopilot.control", 20),
        expected=[("limit", "fault"), ("limit", "stale_time"), ("boot", "watchdog"), ("mode", "repeated_resets")],
    )
    assert flown.modes()[-1] == "safe"


@pytest.mark.parametrize(
    ("rate_deg_s", "duration_s", "expected"), [((3, -3, 3), 350, [("spin_up", "-1")]), ((3, 3, 180), 20, [])]
)
def test_b_dot_alone(rate_deg_s, duration_s, expected):
    faults = [fault("magnetometer", "reversed", 0)] if expected else []
    flown = fly(duration_s, *faults, craft="1u", rate_deg_s=rate_deg_s, modules={"ulab": None}, expected=expected)
    assert expected or flown.summary["cycles"] > 3 * duration_s
