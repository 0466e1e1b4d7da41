"""Wheels and coils that fail, and tumbles, whether found or caused."""

import pytest

from adcs_sim import paths

from .flights import NOT_FITTED, Flown, Heard, command, fault

soak = pytest.mark.soak
TIP_OFF = (-3, 0.5, 2)
NO_ULAB = {"ulab": None}


@pytest.mark.parametrize(("wheel", "kind"), [("wheel_x", "dead"), ("wheel_y", "stuck"), ("wheel_z", "dead")])
@pytest.mark.parametrize("duration_s", [800, pytest.param(12000, marks=soak)])
def test_two_wheels_and_the_coils_hold_the_sun(wheel, kind, duration_s):
    flown = Flown(duration_s, fault(wheel, kind, 200))
    assert [detail.split(":")[0] for _, detail in flown.alarms()] == [wheel]
    assert flown.modes(100) == ["nominal"] and flown.sun_rms_deg(200) < 5


@pytest.mark.parametrize(("kind", "period_ms"), [("dead", 1000), ("stuck", 200)])
def test_a_wheel_is_taken_back_only_once_it_works(kind, period_ms):
    flown = Flown(260, fault("wheel_x", kind, 80, 150), flight={"period_ms": period_ms})
    [back_s] = flown.times("device_recovered", "wheel_x")
    assert back_s > 150 and flown.rms("sun_angle", 250) < 0.5


@pytest.mark.parametrize(
    ("wheel", "at_s", "keys"),
    [
        ("wheel_x", 0, {}),
        ("wheel_y", 0, {"craft": "3u"}),
        ("wheel_z", 0, {"gyro": NOT_FITTED}),  # The field lies along it, so the Sun has to tell.
        ("wheel_y", 0, {"phase_deg": 120}),  # The Sun does too, which leaves the gyro.
        ("wheel_z", 150.5, {"wheels": {"initial_rpm": (2000, -2000, 2000)}}),
    ],
)
def test_a_reversed_wheel_is_flown_with_its_sign_changed(wheel, at_s, keys):
    flown = Flown(450, fault(wheel, "reversed", at_s), **keys)
    assert [detail for name, detail in flown.alarms() if name == "polarity"] == [wheel + ": -1"]
    assert flown.trace.rate.max() < 3 and flown.rms("sun_angle", 400) < 0.5


def test_a_wild_wheel_speed_never_reaches_the_body():
    flown = Flown(600, *(fault("wheel_" + axis, "spike", 120) for axis in "xyz"), mode="imaging")
    assert not flown.alarms() and flown.during(120).error.max() < 0.1


@pytest.mark.parametrize(
    ("coil", "kind", "coils"), [("coil_x", "dead", "xyz"), ("coil_y", "reversed", "xyz"), ("coil_y", "dead", "y")]
)
def test_it_detumbles_with_a_coil_lost_or_reversed(coil, kind, coils):
    flown = Flown(1200, fault(coil, kind, 0), rate_deg_s=TIP_OFF, flight={"bdot_coils": coils})
    assert flown.modes()[-1] == "nominal" and flown.trace.rate.max() < 5


@soak
@pytest.mark.parametrize("kind", ["dead", "reversed"])
@pytest.mark.parametrize("coil", ["coil_x", "coil_y", "coil_z"])
@pytest.mark.parametrize(("craft", "rate_deg_s"), [("12u", (5, -4, 6)), ("3u", (10, -10, 20)), ("1u", (6, -6, 6))])
def test_any_craft_detumbles_with_any_coil_lost_or_reversed(craft, rate_deg_s, coil, kind):
    flown = Flown(8000, fault(coil, kind, 0), craft=craft, mode="safe", rate_deg_s=rate_deg_s)
    assert flown.during(7500).rate.max() < 1.5  # the rate at which safe mode may end


@pytest.mark.parametrize(
    ("craft", "duration_s"), [("12u", 500), *(pytest.param(craft, 7000, marks=soak) for craft in ("12u", "3u", "1u"))]
)
def test_a_coil_stuck_on_does_not_turn_the_others_against_the_body(craft, duration_s):
    flown = Flown(duration_s, fault("coil_x", "stuck", 200), craft=craft)
    assert flown.trace.rate.max() < 5
    if craft == "12u":
        assert flown.times("field_distorted") and not flown.times("polarity") and flown.rms("sun_angle", 200, 500) < 1


def test_b_dot_takes_the_other_coils_when_its_own_is_turned_off():
    off = [command(0, "set_device", device="coil_y", enabled=False)]
    flown = Flown(60, rate_deg_s=TIP_OFF, flight={"bdot_coils": "y", "cancel_dipole": False}, command=off)
    used_s = flown.trace.filter(regex="^coil_._s").abs().sum()
    assert used_s.coil_y_s == 0 and min(used_s.coil_x_s, used_s.coil_z_s) > 5


def test_b_dot_alone_stops_the_spin_up_of_reversed_coils():
    faults = [fault("coil_" + axis, "reversed", 0) for axis in "xyz"]
    flown = Flown(2500, *faults, craft="1u", rate_deg_s=(2, -2, 2), modules=NO_ULAB)
    assert flown.times("spin_up") and flown.trace.rate.iloc[-1] < 3 < flown.trace.rate.max() < 20


@soak
def test_b_dot_alone_finds_the_one_coil_that_stalls_it():
    flown = Flown(20000, fault("coil_z", "reversed", 0), craft="3u", rate_deg_s=(10, -10, 20), modules=NO_ULAB)
    assert flown.times("spin_up", "1 1 0") and flown.trace.rate.iloc[-1] < 3


def test_a_law_that_spins_the_body_up_is_given_up_for_b_dot(tmp_path):
    law = tmp_path / "custom.py"
    law.write_text(
        "class Law:\n"
        "    def __init__(self, params, craft): pass\n"
        "    def update(self, state): return (0.0, 0.0, 0.0), tuple(1e6 * x for x in state.field_rate_T_s)\n"
    )
    flown = Flown(
        900, mode="safe", rate_deg_s=(1, 1, 1), flight={"safe_law": "custom"}, modules={"adcs.control.custom": law}
    )
    assert flown.times("spin_up") and flown.trace.rate.max() < 5
    assert flown.during(flown.times("spin_up")[0]).rate.min() < 1.5
    keys = {"flight": {"safe_law": "custom", "calm_rate_deg_s": 2.5}, "modules": {"adcs.control.custom": law}}
    steps = [
        packet["sign_search_step"] for packet in Heard(900, mode="safe", rate_deg_s=(1, 1, 1), **keys).of("status")
    ]
    assert 0 in steps[steps.index(1) :]  # The law is tried again once the tumble has ended.


@pytest.mark.parametrize("coasting", [False, True])
def test_no_wheel_is_reversed_while_another_runs_down_unread(tmp_path, coasting):
    main = tmp_path / "main.py"
    main.write_text(
        "import time, adcs.fdir.wheels\n"
        "adcs.fdir.wheels.WheelMonitor.update = lambda *_: 0 if time.ticks_ms() // 1000 == 110 else -1\n"
        + paths.MAIN.read_text()
    )
    faults = [fault("wheel_z", "dead", 100)] * coasting
    flown = Flown(115, *faults, mode="imaging", wheels={"initial_rpm": (0, 0, 1500)}, modules={"main": main})
    assert bool(flown.times("polarity")) != coasting


def test_above_3_deg_s_it_enters_safe_mode():
    flown = Flown(200, fault("wheel_x", "stuck", 150), mode="imaging", wheels={"initial_rpm": (4500, 0, 0)})
    fast_s = flown.trace.query("rate > 3").index[0]
    assert 0 < flown.times("mode", "safe: tumbling")[-1] - fast_s < 6 and flown.modes()[-1] == "safe"


@pytest.mark.parametrize(("rpm", "period_ms"), [(2500, 1000), (7500, 1000), (2500, 5000)])
def test_b_dot_damps_the_quick_nutation_of_a_loaded_wheel(rpm, period_ms):
    wheel = {"fitted": ["y"], "inertia_kg_m2": 47.3e-6, "initial_rpm": [rpm]}
    flown = Flown(400, craft="3u", mode="safe", rate_deg_s=(1, 0, 1), wheels=wheel, flight={"period_ms": period_ms})
    assert not flown.alarms() and flown.during(300).rate.max() < flown.during(0, 100).rate.max() < 4


FAST = [(120, 3, 3), (3, 180, 3), (3, 3, 180), (104, -104, 104)]


@pytest.mark.parametrize("rate_deg_s", FAST)
def test_a_3u_loses_energy_from_the_start_of_a_fast_tumble(rate_deg_s):
    flown = Flown(200, craft="3u", rate_deg_s=rate_deg_s, coils={"dipole_A_m2": (1, 1, 1)})
    energy = flown.trace.filter(regex="^rate_") ** 2 @ (0.04, 0.042, 0.007)
    assert energy.max() < 1.001 * energy.iloc[0] and energy.iloc[-1] < 0.97 * energy.iloc[0]


@soak
@pytest.mark.parametrize(("rate_deg_s", "period_ms"), [*((rate, 1000) for rate in FAST), ((-90, 150, 40), 10000)])
def test_a_3u_detumbles_from_180_deg_s(rate_deg_s, period_ms):
    keys = {"coils": {"dipole_A_m2": (1, 1, 1)}, "flight": {"period_ms": period_ms}}
    flown = Flown(14000, craft="3u", mode="safe", rate_deg_s=rate_deg_s, **keys)
    assert flown.during(13500).rate.max() < 1 and not flown.times("exception")


def test_b_dot_waits_until_the_cycle_is_short_enough_to_follow_the_field():
    keys = {"craft": "3u", "modules": NO_ULAB, "flight": {"startup_idle_s": 0}}
    trace = Flown(6, rate_deg_s=(150, 3, 3), **keys).trace
    turned_deg = trace.index.to_series().diff() * trace.rate  # between the samples that a cycle's B-dot is made from
    assert (turned_deg > 70).any() and not trace.coil_s[turned_deg > 70].any() and trace.coil_s.any()
