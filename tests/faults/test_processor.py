"""Exceptions, hangs, resets, a held bus, and a missing time or orbit."""

import pytest

from .flights import ECLIPSE, Flown, command, fault, planted

TUMBLE = (-3, 0.5, 2)
ABOVE_B_DOT = [
    *(
        f"core.autopilot.Autopilot.{stage}"
        for stage in ("sense", "model", "estimate", "check", "guide", "control", "actuate")
    ),
    "link.Link.poll",
    "link.telemetry.Telemetry.report",
]
B_DOT_ITSELF = ["core.detumbler.Detumbler.sense", "core.scheduler.Scheduler.plan", "core.scheduler.Scheduler.drive"]


@pytest.mark.parametrize("stage", ABOVE_B_DOT + B_DOT_ITSELF)
def test_an_exception_is_recorded_and_leads_to_safe_mode_for_a_while(stage, tmp_path):
    flown = Flown(220, modules=planted(tmp_path, stage, 80))
    assert flown.alarms() == [("exception", "MemoryError('planted')")]
    assert flown.modes(70) == ["nominal", "safe", "nominal"] and flown.times("mode", "safe: fault")
    assert flown.summary["coil_overlaps"] == 0 and flown.trace.coil_s.max() < 2.5


def test_an_exception_while_the_coils_are_on_turns_them_off(tmp_path):
    flown = Flown(40, rate_deg_s=TUMBLE, modules=planted(tmp_path, "core.scheduler.Scheduler.stop", 20))
    assert flown.times("exception") and flown.summary["coil_overlaps"] == 0
    assert 0.7 < flown.trace.filter(regex="^coil_._s").abs().max().max() < 0.81


@pytest.mark.parametrize("stage", ["core.autopilot.Autopilot.__init__", *ABOVE_B_DOT[-3:-1]])
def test_b_dot_flies_under_a_stage_that_always_fails(stage, tmp_path):
    flown = Flown(400, rate_deg_s=TUMBLE, modules=planted(tmp_path, stage, 0, 400))
    assert flown.trace.rate.iloc[-1] < 2.5 and len(flown.times("boot")) == 1


def test_b_dot_flies_while_telemetry_fails(tmp_path):
    flown = Flown(400, rate_deg_s=TUMBLE, modules=planted(tmp_path, "link.telemetry.Telemetry.report", 0, 390))
    assert flown.trace.rate.iloc[-1] < 2.5


@pytest.mark.parametrize("stage", B_DOT_ITSELF)
def test_only_a_completed_cycle_feeds_the_watchdog(stage, tmp_path):
    flown = Flown(45, rate_deg_s=TUMBLE, modules=planted(tmp_path, stage, 20, 45))
    [reset_s] = flown.times("boot", "watchdog")
    assert 25 < reset_s < 31 and flown.summary["coil_overlaps"] == 0


@pytest.mark.parametrize("period_ms", [4500, 5000, 10000])
def test_a_long_cycle_does_not_starve_the_watchdog(period_ms):
    flown = Flown(900, mode="safe", rate_deg_s=(0.3, 0.5, 0.2), flight={"period_ms": period_ms, "settle_ms": 1000})
    assert len(flown.times("boot")) == 1


def test_repeated_resets_end_in_safe_mode_until_a_command():
    resets = [fault("processor", "reset", t_s) for t_s in (20, 40, 60)]
    flown = Flown(400, *resets, command=[command(300, "set_mode", mode="auto")])
    assert flown.times("mode", "safe: repeated_resets") and flown.modes(75, 300) == ["safe"]
    assert flown.modes()[-1] == "nominal"


@pytest.mark.parametrize(
    ("kind", "keys"), [("reset", {}), ("stuck", {"phase_deg": ECLIPSE, "flight": {"period_ms": 2000}})]
)
def test_after_a_reset_spinning_wheels_are_taken_over_without_a_kick(kind, keys):
    flown = Flown(700, fault("processor", kind, 400.5), wheels={"initial_rpm": (3000, -3000, 2000)}, **keys)
    around = flown.during(398, 430)
    assert around.filter(regex="^wheel_[xyz]").diff().abs().max().max() < 20 and around.rate.max() < 0.3
    assert flown.modes(390) == ["nominal", "idle", "safe", "nominal"]


def test_a_bus_held_in_mid_read_is_cleared_and_costs_no_device():
    flown = Flown(150, fault("i2c", "stuck", 100), fault("processor", "reset", 100))
    assert [name for name, _ in flown.alarms()] == ["i2c_held"]


def test_a_bus_held_for_good_costs_bounded_time_and_its_devices():
    flown = Flown(450, fault("i2c", "dead", 100, 200))
    assert len(flown.times("device_lost")) >= 5 and flown.summary["cycle_us"]["worst"] < 100_000
    assert flown.modes(90, 200) == ["nominal", "safe"] and flown.times("mode", "no_actuators")
    assert flown.modes(300) == ["nominal"]


def test_pauses_spoil_no_sample_and_no_derivative():
    keys = {"rate_deg_s": (20, -10, 15), "craft": "3u", "flight": {"period_ms": 100}, "modules": {"ulab": None}}
    sound, paused = Flown(150, **keys), Flown(150, fault("processor", "spike", 0), **keys)
    assert paused.summary["coil_overlaps"] == 0 and not paused.alarms()
    assert paused.summary["cycles"] < sound.summary["cycles"]
    assert paused.trace.rate.iloc[-1] == pytest.approx(sound.trace.rate.iloc[-1], rel=0.05)


@pytest.mark.parametrize(
    ("keys", "limit", "modes"),
    [
        ({"obc": {"sends_time": False}}, "no_time", ["safe"]),
        ({"obc": {"sends_orbit": False}}, "no_orbit", ["safe"]),
        ({"flight": {"time_max_age_days": 0.001}}, "stale_time", ["safe", "nominal", "safe"]),
        ({"flight": {"orbit_max_age_days": 0.001}}, "stale_orbit", ["safe", "nominal", "safe"]),
    ],
)
def test_without_a_good_time_and_orbit_it_stays_safe_and_says_why(keys, limit, modes):
    flown = Flown(150, **keys)
    assert flown.modes(11) == modes and flown.times("mode", "safe: " + limit) and not flown.alarms()


@pytest.mark.parametrize("mode", ["idle", "safe"])
def test_leaving_a_slew_sets_coils_and_wheels_in_that_same_cycle(mode):
    commands = [command(100, "point", roll_deg=90), command(103, "set_mode", mode=mode)]
    flown = Flown(125, mode="imaging", command=commands)
    [left_s] = [t_s for t_s in flown.times("mode", mode) if t_s > 100]
    held = flown.during(left_s + 5).wheel_x_rpm
    assert held.abs().min() > 300 and held.max() - held.min() < 30
    assert (flown.during(left_s).coil_s.sum() > 0) == (mode == "safe")


def test_a_fault_cancels_the_commanded_mode_that_was_being_flown_but_not_one_that_waits(tmp_path):
    flown = Flown(300, mode="imaging", modules=planted(tmp_path, "core.autopilot.Autopilot.control", 120))
    assert flown.modes(110) == ["imaging", "safe", "nominal"]
    waited = Flown(200, mode="imaging", modules=planted(tmp_path, "core.autopilot.Autopilot.control", 5))
    assert waited.modes()[-1] == "imaging"


def test_the_wait_after_an_exception_doubles(tmp_path):
    flown = Flown(430, rate_deg_s=TUMBLE, modules=planted(tmp_path, "core.autopilot.Autopilot.control", 0, 1000))
    assert flown.times("exception") == pytest.approx([0, 60, 180, 420], abs=1.5)


def test_an_hour_without_an_exception_starts_that_wait_afresh(tmp_path):
    law = tmp_path / "custom.py"
    law.write_text(
        "import time\n"
        "class Law:\n"
        "    needs_rate = False\n"
        "    def __init__(self, params, craft): pass\n"
        "    def update(self, state):\n"
        "        assert 100_000 < time.ticks_ms() < 3_900_000\n"
        "        return (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)\n"
    )
    keys = {"flight": {"safe_law": "custom", "period_ms": 5000}, "modules": {"adcs.control.custom": law}}
    first_s, second_s = Flown(4000, mode="safe", **keys).times("exception")[2:]
    assert second_s - first_s == pytest.approx(60, abs=6)
