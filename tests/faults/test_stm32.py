"""On an STM32 a power cut can lose a sector of flash, and the watchdog may run fast."""

import itertools

import pytest

from adcs.params import storage
from adcs_sim import paths
from adcs_sim.runtimes.loader import Sandbox

from .flights import Heard, command, fault

# Without ulab these flights are quick. The RM3100 is not the default, so B-dot works only with stored parameters.
KEYS = {"board": "pybv11", "rate_deg_s": (-3, 0.5, 2), "magnetometer": {"part": "rm3100"}}
KEYS["flight"] = {"startup_idle_s": 0, "housekeeping_cycles": 2}
B_DOT = {"ulab": None}


def resets(*times_s):
    return [fault("processor", "reset", t_s) for t_s in times_s]


def counts(heard):
    return [int(detail[0]) for detail in heard.events("boot")]


def test_resets_are_counted_and_cleared_with_no_write_to_flash():
    commands = [command(12, "set_mode", mode="auto"), command(14, "reboot")]
    faults = (*resets(3, 6, 9, 17), fault("processor", "dead", 20, 22))
    heard = Heard(25, *faults, command=commands, modules=B_DOT, **KEYS)
    assert counts(heard) == [0, 1, 2, 3, 0, 1, 0] and heard.of("state", 10, 12)[0]["limit"] == "repeated_resets"
    assert set(heard.flash) == {"params.a", "params.b"}


def test_the_count_crosses_the_bridge():
    heard = Heard(5, *resets(2), runtime="micropython", modules=B_DOT, **KEYS)
    assert counts(heard) == [0, 1] and "boot.a" not in heard.flash


def test_a_commanded_idle_outlives_a_loss_of_power_and_a_version_1_count_is_not_kept_for_ever():
    dead = fault("processor", "dead", 8, 9)
    heard = Heard(25, dead, command=[command(2, "set_mode", mode="idle")], modules=B_DOT, **KEYS)
    assert heard.of("state")[-1]["mode"] == "idle"
    flash = storage.files("boot", {"next_resets": 3, "idle": True})
    record = Sandbox(board="pybv11", flash=flash).load("adcs.fdir.resets").BootRecord()
    assert record.idle and not record.in_boot_loop()


@pytest.fixture(scope="module")
def frozen(tmp_path_factory):
    """The simulator keeps no code on flash, so with the image's parameters it stands for a frozen board."""
    path = tmp_path_factory.mktemp("image") / "image.py"
    path.write_text(f"DEPLOYED = {Heard(1, modules=B_DOT, **KEYS).flash['params.a']!r}")
    return B_DOT | {"adcs.image": path}


def detumbles(heard):
    return any(packet["coil_x_ms"] for packet in heard.of("actuators", 10))


def cut_at(step, commands, modules):
    """A flight whose power is cut while it rewrites a sector for the `step`th time; None if it never does."""
    sectors = itertools.count()

    def arm(t_s, wires):
        def run_until(end_us):
            if wires._erased and next(sectors) == step:
                wires._obc.transmit = lambda t_s: b""  # or it would send the command again
                wires._reset("power")
            type(wires)._run_until(wires, end_us)

        wires._run_until = run_until

    learnt = storage.files("learnt", {"albedo": [[0.3], [0.1], 0]})
    heard = Heard(14, command=commands, modules=modules, probe=arm, flash=learnt, **KEYS)
    return heard if len(heard.events("boot")) == 2 else None


@pytest.mark.parametrize(
    "commands",
    [
        [command(1, "set_parameter", parameter="calm_s", value=8), command(1, "save_parameters")],
        [command(1, "learning", action="clear")],
        [command(1, "set_mode", mode="idle")],
    ],
    ids=["parameters", "calibration", "idle"],
)
def test_a_frozen_board_detumbles_after_a_cut_at_any_step_of_any_write(frozen, commands):
    flights = list(itertools.takewhile(bool, (cut_at(step, commands, frozen) for step in itertools.count())))
    assert len(flights) == 8 and all(detumbles(heard) for heard in flights)
    assert {heard.flash.get("params.a", b"")[:1] for heard in flights} == {b"", b"\xff"}


def test_without_the_images_parameters_that_cut_leaves_it_blind():
    assert not detumbles(cut_at(0, [command(1, "save_parameters")], B_DOT))


def test_writes_in_a_row_do_not_starve_the_watchdog():
    commands = [command(2, "save_parameters"), command(2, "learning", action="clear")]
    commands += [command(2, "set_parameter", parameter="calm_s", value=8), command(2, "save_parameters")]
    heard = Heard(16, command=commands, modules=B_DOT, **KEYS)
    assert counts(heard) == [0] and b'"calm_s": 8' in heard.flash["params.b"] and "learnt.b" in heard.flash


@pytest.mark.parametrize(
    ("board", "module", "pause_s", "bites"),
    [
        ("pybv11", "adcs.boot", 5.5, True),  # main.py arms it for 8 s, not knowing the port
        ("rpi_pico", "adcs.boot", 5.5, False),
        ("pybv11", "adcs.link.telemetry", 7.5, False),
        ("pybv11", "adcs.link.telemetry", 8.5, True),
    ],
)
def test_a_watchdog_that_runs_fast_still_allows_its_time_out(tmp_path, board, module, pause_s, bites):
    source = paths.MAIN.parent / f"{module.replace('.', '/')}.py"
    (tmp_path / "slow.py").write_text(
        f"import machine, time\nif machine.reset_cause() != machine.WDT_RESET: time.sleep({pause_s})\n"
        + source.read_text()
    )
    [boot] = Heard(12, modules=B_DOT | {module: tmp_path / "slow.py"}, board=board).events("boot")
    assert ("watchdog" in boot) == bites


def test_the_longest_cycle_does_not_starve_it():
    heard = Heard(40, board="pybv11", modules=B_DOT, flight={"period_ms": 10000, "settle_ms": 1000})
    assert counts(heard) == [0]
