"""No parameter, stored file or exception leaves the board unable to hear a command and report."""

import math
import random
from binascii import crc32

import pytest

from adcs.params import Parameters, storage
from adcs.params.table import PARAMETERS
from adcs_sim import paths
from adcs_sim.errors import InputError
from adcs_sim.scenario import load

from .flights import Flown, Heard, command, fault, planted

TUMBLE = (-3, 0.5, 2)
START_UP = [
    "boot.run",
    "core.flight.Flight.__init__",
    "fdir.resets.BootRecord.__init__",
    "params.Parameters.__init__",
    "params.Parameters.load",
    "devices.hardware.Hardware.__init__",
    "devices.hardware.Hardware.open",
    "devices.hardware.Hardware.open_link",
    "fdir.responder.Responder.__init__",
    "core.detumbler.Detumbler.__init__",
    "core.scheduler.Scheduler.__init__",
    "core.scheduler.Scheduler.restart",
    "link.Link.__init__",
    "link.commands.Commands.__init__",
    "link.telemetry.Telemetry.__init__",
    "core.autopilot.Autopilot.__init__",
]
IN_A_CYCLE = [
    *(f"core.flight.Flight.{stage}" for stage in ("cycle", "sense", "process_commands", "run_gnc", "check_health")),
    *(f"core.flight.Flight.{stage}" for stage in ("plan_coils", "report", "drive_coils")),
    *(
        f"core.autopilot.Autopilot.{stage}"
        for stage in ("sense", "model", "estimate", "check", "guide", "control", "actuate")
    ),
    "modes.transitions.ModeSelector.update",
    "link.commands.Commands.dispatch",
    "link.Link.send",
    "models.clock.Clock.advance",
]
HEARS_THROUGHOUT = [
    "core.detumbler.Detumbler.sense",
    "core.flight.Flight.check_health",
    "core.scheduler.Scheduler.plan",
    "core.scheduler.Scheduler.drive",
    "modes.transitions.ModeSelector.update",
]


def ask(at_s, parameter="period_ms"):
    return command(at_s, "get_parameter", parameter=parameter)


def set_and_save(at_s, **values):
    sets = [command(at_s, "set_parameter", parameter=name, value=value) for name, value in values.items()]
    return [*sets, command(at_s + 1, "save_parameters")]


def resets(*times_s):
    return [fault("processor", "reset", t_s) for t_s in times_s]


@pytest.mark.parametrize("stage", START_UP + IN_A_CYCLE)
def test_after_one_exception_at_any_stage_it_answers_reports_and_detumbles(stage, tmp_path):
    heard = Heard(45, rate_deg_s=TUMBLE, modules=planted(tmp_path, stage, 0), command=[ask(35)], runtime="float32")
    assert "raised" in heard.flash and heard.answers() == [1000]
    assert {state["mode"] for state in heard.of("state", 35)} == {"safe"}
    assert any(packet["coil_x_ms"] for packet in heard.of("actuators", 30))


@pytest.mark.parametrize("stage", HEARS_THROUGHOUT)
def test_it_answers_and_reports_while_a_stage_of_b_dot_always_raises(stage, tmp_path):
    heard = Heard(20, modules=planted(tmp_path, stage, 0, 100), command=[ask(3), ask(13)], runtime="float32")
    assert heard.answers() == [1000, 1000] and heard.of("state", 18) and heard.events("exception")


def test_a_link_that_fails_to_load_is_loaded_again_and_tells_what_happened(tmp_path):
    heard = Heard(15, modules=planted(tmp_path, "link.commands.Commands.__init__", 0))
    assert heard.events("boot") == ["0 recent resets"] and heard.events("exception") == ["MemoryError('planted')"]
    assert not heard.of("state", 0, 9) and heard.of("state", 12)


@pytest.mark.parametrize("broken", ["link.Link.__init__", "link.Link.poll", "uart"])
def test_a_link_that_keeps_failing_ends_in_a_reset(broken, tmp_path):
    if broken == "uart":
        text = "import machine\ndef write(*_): raise OSError(5)\nmachine.UART.write = write\n" + paths.MAIN.read_text()
        (tmp_path / "main.py").write_text(text)
    modules = {"main": tmp_path / "main.py"} if broken == "uart" else planted(tmp_path, broken, 0, 1000)
    before, after = (Heard(duration_s, modules=modules | {"ulab": None}).flash for duration_s in (590, 610))
    assert b'"next_resets": 1' in before["boot.a"] and b'"next_resets": 2' in after["boot.a"]


def test_a_hang_at_the_very_start_ends_in_a_reset():
    assert Heard(12, fault("processor", "stuck", 0)).events("boot") == ["1 recent resets, watchdog"]


@pytest.mark.parametrize("module", ["board", "adcs.boot", "adcs.core.flight"])
def test_a_module_that_fails_to_import_once_is_imported_again(module, tmp_path):
    original = (
        paths.BOARDS / "rpi_pico/board.py"
        if module == "board"
        else paths.MAIN.parent / f"{module.replace('.', '/')}.py"
    )
    once = "import os\nif 'raised' not in os.listdir():\n    open('raised', 'w').close()\n    raise MemoryError\n"
    (tmp_path / "module.py").write_text(once + original.read_text())
    heard = Heard(15, modules={module: tmp_path / "module.py"}, command=[ask(10)])
    cause = "" if module == "board" else ", watchdog"  # main.py itself looks for the board file a second time
    assert heard.events("boot") == ["0 recent resets" + cause] and heard.answers() == [1000]


def test_the_simulator_raises_an_exception_that_a_reset_does_not_cure(tmp_path):
    with pytest.raises(MemoryError, match="planted"):
        Heard(30, modules=planted(tmp_path, "boot.run", 0, 100))


def draw(rng, row):
    """A value from the whole of a parameter's range: an end, anywhere between, or of any magnitude down to 1e-40."""
    _, _, default, *allowed = row
    if len(allowed) == 1:
        return rng.choice([choice for choice in allowed[0] if choice != "custom"])

    def number(kind):
        tiny = rng.choice((-1, 1)) * 10 ** rng.uniform(-40, math.log10(allowed[1]))
        value = rng.choice((*allowed, rng.uniform(*allowed), tiny, tiny, 0))
        return kind(min(max(float(f"{value:.5g}"), allowed[0]), allowed[1]))

    if row[0] == "inertia_kg_m2":
        size = 10 ** rng.uniform(-6.5, 1.9)
        return [float(f"{size * rng.uniform(0.001, 1):.5g}") for _ in range(3)]
    return [number(type(each)) for each in default] if isinstance(default, tuple) else number(type(default))


def accepted_values(seed):
    """In the order in which they are accepted. Low seeds change every parameter, and the others a few at a time."""
    rng, params, values = random.Random(seed), Parameters(), {}
    for row in rng.sample(PARAMETERS, len(PARAMETERS) if seed % 2 else 12):
        for _ in range(20):
            try:
                params.set(row[0], value := draw(rng, row))
            except ValueError:
                continue
            values[row[0]] = value
            break
    return values


@pytest.mark.parametrize("seed", [*range(24), *(pytest.param(seed, marks=pytest.mark.soak) for seed in range(24, 400))])
def test_with_any_accepted_parameters_saved_it_answers_and_reports_after_a_reboot(seed):
    values = accepted_values(seed)
    saved = storage.files("params", values) | storage.files("deployed", {})
    commands = [command(20, "save_parameters"), command(21, "reboot"), ask(60, "calm_s")]
    heard = Heard(100, rate_deg_s=TUMBLE, flash=saved, command=commands, runtime="float32")
    assert len(heard.events("boot")) == 2, heard.events("exception")  # so the watchdog never had to act
    assert heard.answers() == [values.get("calm_s", 30)] and heard.of("state", 85)


def test_a_tiny_bench_field_is_harmless():
    commands = [*set_and_save(5, bench_field_uT=[2.4e-15, 0, 0]), command(8, "reboot"), ask(25)]
    heard = Heard(30, rate_deg_s=TUMBLE, command=commands, runtime="float32")
    assert heard.answers() == [1000] and any(packet["coil_x_ms"] for packet in heard.of("actuators", 20))


def with_crc(text):
    return b"%08x %s\n" % (crc32(text), text)


@pytest.mark.parametrize("store", ["params", "deployed", "boot"])
@pytest.mark.parametrize(
    "content",
    [
        b"\xff" * 9000,
        with_crc(b"[" * 4000 + b"]" * 4000),
        with_crc(b"7"),
        with_crc(b'[1, {"next_resets": "many", "idle": null, "period_ms": {"a": []}, "sun_axis": [[[1]]], "": 1e999}]'),
        with_crc(b'[1, {"next_resets": -9, "revision": 5, "load": 1, "field_min_uT": 90, "field_max_uT": 80}]'),
    ],
    ids=["erased", "deep", "a number", "wrong types", "contradictions"],
)
def test_no_stored_file_stops_it(store, content):
    heard = Heard(14, flash={store + ".a": content, store + ".b": content}, command=[ask(3, "field_max_uT")])
    assert heard.answers() == [100] and not heard.events("exception") and heard.of("state", 12)[-1]["mode"] == "safe"


def test_values_that_contradict_each_other_are_refused_wherever_they_come_from():
    heard = Heard(8, command=[*set_and_save(2, field_max_uT=4), ask(5, "field_max_uT")])
    assert heard.answers() == [100] and any("must be below" in ack["reason"] for ack in heard.of("ack"))
    stored = Heard(2, flash=storage.files("params", {"field_min_uT": 50, "field_max_uT": 40, "calm_s": 7}))
    assert stored.events("parameters_refused") == ["field_min_uT field_max_uT"]
    with pytest.raises(InputError, match="field_min_uT .* must be below"):
        load("autonomous", {"flight": {"field_max_uT": 4}})


def test_repeated_resets_fall_back_to_the_deployed_parameters_and_keep_the_saved_ones():
    commands = [*set_and_save(3, calm_s=8), ask(16, "calm_s"), ask(36, "calm_s")]
    commands += [command(50, "set_mode", mode="auto"), command(52, "reboot"), ask(60, "calm_s")]
    heard = Heard(70, *resets(10, 20, 30), command=commands, flight={"calm_s": 7})
    assert heard.answers() == [8, 7, 8]
    shown = [{each["deployed_parameters"] for each in heard.of("status", *span)} for span in ((0, 30), (30, 52), (53,))]
    assert shown == [{0}, {1}, {0}]


def test_a_saved_value_that_stops_b_dot_is_set_aside_by_resets():
    commands = set_and_save(3, magnetometer_part="rm3100")
    flown = Flown(400, *resets(20, 40, 60), rate_deg_s=TUMBLE, command=commands)
    assert flown.during(10, 60).coil_s.sum() == 0 and flown.trace.rate.iloc[-1] < 2.7


def test_a_command_loads_the_deployed_parameters_and_another_the_saved_ones():
    commands = [*set_and_save(3, calm_s=8, period_ms=500), command(6, "load_parameters"), ask(8, "calm_s"), ask(8)]
    commands += [command(10, "load_parameters", source="saved"), ask(12, "calm_s")]
    assert Heard(15, command=commands, flight={"calm_s": 7}).answers() == [7, 1000, 8]


def test_an_orbit_without_a_reset_clears_the_count():
    heard = Heard(6100, *resets(5, 10, 6050), modules={"ulab": None}, flight={"period_ms": 10000})
    assert heard.events("boot") == [f"{count} recent resets" for count in (0, 1, 2, 1)]


def test_no_uptime_ends_the_fallback_after_repeated_resets():
    heard = Heard(6100, *resets(5, 10, 15), flight={"period_ms": 10000})
    assert heard.of("state")[-1]["limit"] == "repeated_resets"


def test_a_boot_loop_does_not_wear_the_flash_out():
    writes = []

    def count_writes(t_s, wires):
        wires.flash_written = lambda: writes.append(wires.now_us / 1e6)

    Heard(60, *resets(5, 10, 15, 25, 35, 45), probe=count_writes)
    assert writes and max(writes) < 20


@pytest.mark.parametrize("flag", ["maintenance", "bench", None])
def test_telemetry_shows_maintenance_and_a_bench_field_for_as_long_as_they_hold(flag):
    commands = [command(35, "set_parameter", parameter="bench_field_uT", value=[0, 0, 0])]
    keys = {"maintenance": {"flash": {"maintenance": b""}}, "bench": {"flight": {"bench_field_uT": [20, 0, -40]}}}
    packets = Heard(60, command=commands, **keys.get(flag, {})).of("status")
    assert [packet["maintenance"] for packet in packets] == [flag == "maintenance"] * 6
    assert [packet["bench"] for packet in packets] == [flag == "bench"] * 4 + [0] * 2


def test_the_simulator_warns_of_a_bench_field_in_orbit():
    assert "bench_field_uT is set" in Flown(10, flight={"bench_field_uT": [20, 0, -40]}).summary["warnings"][0]
