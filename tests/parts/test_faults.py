"""What each injected fault does to a part, and what its driver makes of it."""

import numpy as np
import pydantic
import pytest

from adcs_sim.parts.fault import FAULT_KINDS, Fault
from adcs_sim.wires import Finished, Reset

SENSORS = ("magnetometer", "gyro", "sun_sensor", "nadir_sensor", "star_tracker")
RATE_DEG_S = (0.1, -0.15, 0.12)


def fault(device, kind, at_s=4.5, until_s=9.5, **more):
    return {"device": device, "kind": kind, "at_s": at_s, "until_s": until_s, **more}


def readings(rig, device, seconds=16):
    """By the second: a value, None, or "error", after which the driver is started again as the firmware would."""
    driver = rig.started(device)
    read = (lambda: rig.field_uT(driver)) if device == "magnetometer" else driver.read
    values = {}
    for t_s in range(1, seconds + 1):
        rig.time.sleep_us(t_s * 10**6 - rig.wires.now_us)
        try:
            if isinstance(values.get(t_s - 1), str):
                driver.start()
            value = read()
            values[t_s] = None if value is None else np.array(value)
        except OSError:
            values[t_s] = "error"
    return values


@pytest.fixture
def compare(make_rig):
    """Readings with a fault, and without. The same seed gives the same biases."""

    def both(device, kind, seconds=16, part="rm3000", **more):
        keys = {"rate_deg_s": RATE_DEG_S, "magnetometer": {"part": part}}
        return [readings(make_rig(faults=f, **keys), device, seconds) for f in ([fault(device, kind, **more)], [])]

    return both


def close(a, b):
    return isinstance(a, np.ndarray) and np.linalg.norm(a - b) < 0.1 * np.linalg.norm(b)


@pytest.mark.parametrize(("device", "part"), [*((device, "rm3000") for device in SENSORS), ("magnetometer", "rm3100")])
def test_a_dead_sensor_is_an_error_never_a_zero_and_comes_back(compare, device, part):
    faulty, healthy = compare(device, "dead", part=part)
    assert [faulty[t_s] for t_s in range(6, 10)] == ["error"] * 4
    assert close(faulty[4], healthy[4]) and close(faulty[16], healthy[16])


@pytest.mark.parametrize("device", SENSORS)
def test_a_stuck_sensor_repeats_a_well_formed_reading(compare, device):
    faulty, healthy = compare(device, "stuck")
    assert close(faulty[7], healthy[7])
    assert faulty[7] == pytest.approx(faulty[9], rel=1e-12)
    assert np.any(faulty[15] != faulty[16])


@pytest.mark.parametrize("device", SENSORS)
def test_a_spike_comes_once_a_minute_until_the_fault_ends(compare, device):
    faulty, healthy = compare(device, "spike", seconds=130, until_s=100)
    wild = [t_s for t_s in range(3, 131) if healthy[t_s] is not None and not close(faulty[t_s], healthy[t_s])]
    assert wild in ([5, 65], [6, 66])


@pytest.mark.parametrize(
    ("device", "kind", "keys", "factor"),
    [
        ("magnetometer", "reversed", {}, -1),
        ("magnetometer", "scaled", {"gain": 10}, 10),
        ("magnetometer", "scaled", {"gain": 0}, 0),
        ("gyro", "reversed", {}, -1),
        ("gyro", "scaled", {"gain": 0}, 0),
        ("sun_sensor", "reversed", {}, (-1, -1, 1)),
        ("nadir_sensor", "reversed", {}, (-1, -1, 1)),
        ("star_tracker", "reversed", {}, (1, -1, -1, -1)),
    ],
)
def test_a_reversed_or_scaled_sensor(compare, device, kind, keys, factor):
    faulty, healthy = compare(device, kind, **keys)
    assert faulty[8] == pytest.approx(healthy[8] * factor, rel=0.001, abs=1e-7)
    assert close(faulty[12], healthy[12])


@pytest.mark.parametrize("device", SENSORS)
def test_a_sensor_that_resets_gives_a_gap_but_no_wrong_reading(compare, device):
    faulty, healthy = compare(device, "reset")
    assert not isinstance(faulty[5], np.ndarray)
    assert all(close(value, healthy[t_s]) for t_s, value in faulty.items() if isinstance(value, np.ndarray))
    assert close(faulty[10], healthy[10])


def test_an_rm3100_that_lost_its_cycle_count_is_noticed(make_rig):
    rig = make_rig(faults=[fault("magnetometer", "reset")], magnetometer={"part": "rm3100"})
    rig.params.set("mag_cycle_count", 300)
    with pytest.raises(OSError, match="cycle count"):
        rig.after(5, rig.started("magnetometer").read)


@pytest.mark.parametrize("device", [*SENSORS, "wheel_w"])
def test_a_part_that_is_not_fitted_fails_and_its_faults_do_nothing(make_rig, board, device):
    rig = make_rig(board, faults=[fault(device, "reset", 0.5)], **{device: {"fitted": False}})
    with pytest.raises(OSError):
        rig.after(2, rig.started(device).read)


def spinning(make_rig, kind, rpm=1000):
    rig = make_rig(faults=[fault("wheel_x", kind)])
    wheel = rig.started("wheel_x")
    wheel.set_rpm(rpm)
    wheel.read_rpm()
    rig.after(5)
    return rig, wheel


@pytest.mark.parametrize("kind", ["dead", "reset"])
def test_a_wheel_that_dies_or_resets_coasts_and_is_taken_back_without_a_kick(make_rig, kind):
    rig, wheel = spinning(make_rig, kind)
    assert rig.plant.wheels[0] == "coast"
    with pytest.raises(OSError):
        wheel.read_rpm()
    rig.plant.rpm[0] = 900
    rig.after(5, wheel.start)
    assert (rig.plant.wheels[0], wheel.read_rpm()) == ("speed", 900)


def test_a_reset_is_noticed_even_in_a_wheel_at_rest(make_rig):
    _, wheel = spinning(make_rig, "reset", rpm=0)
    wheel.set_rpm(50)
    with pytest.raises(OSError, match="left speed mode"):
        wheel.read_rpm()


def test_a_stuck_wheel_answers_but_ignores_commands(make_rig):
    rig, wheel = spinning(make_rig, "stuck")
    wheel.set_rpm(2000)
    assert (rig.plant.wheels[0], wheel.read_rpm()) == ("seized", 0)
    assert rig.after(5, wheel.read_rpm) == 2000


def test_a_reversed_wheel_turns_against_its_command_and_its_report(make_rig):
    rig, wheel = spinning(make_rig, "reversed")
    assert (rig.plant.rpm[0], wheel.read_rpm()) == (-1000, 1000)


def test_a_wheel_spike_is_one_wild_report(make_rig):
    rig, wheel = spinning(make_rig, "spike")
    assert wheel.read_rpm() != wheel.read_rpm() == rig.plant.rpm[0] == 1000


@pytest.mark.parametrize(
    ("kind", "keys", "on", "off"),
    [("dead", {}, 0, 0), ("stuck", {}, -1, -1), ("reversed", {}, -1, 0), ("scaled", {"gain": 0.5}, 0.5, 0)],
)
def test_a_faulty_coil(make_rig, kind, keys, on, off):
    rig = make_rig(faults=[fault("coil_y", kind, **keys)], coils={"dipole_error_percent": 0})

    def dipole(direction):
        rig.hardware.coils.set(1, direction)
        return rig.plant.dipole[1]

    assert (dipole(-1), dipole(0)) == (-1, 0)
    assert rig.after(5, lambda: (dipole(1), dipole(0))) == (on, off)
    assert rig.after(5, lambda: (dipole(1), dipole(0))) == (1, 0)


def test_overlapping_faults_end_one_at_a_time(make_rig):
    rig = make_rig(faults=[fault("coil_x", "dead", 1, 3), fault("coil_x", "dead", 2, 5)])
    rig.hardware.coils.set(0, 1)
    assert [rig.after(wait_s, lambda: bool(rig.plant.dipole[0])) for wait_s in (0, 4, 2)] == [True, False, True]


@pytest.mark.parametrize(("kind", "clearable"), [("stuck", True), ("dead", False)])
def test_a_held_bus_costs_bounded_time_and_is_cleared_if_it_can_be(make_rig, board, kind, clearable):
    rig = make_rig(board, faults=[fault("i2c", kind)])
    wheel = rig.started("wheel_z")
    assert not rig.hardware.clear_i2c()
    with pytest.raises(OSError, match="110"):
        rig.after(5, wheel.read_rpm)
    assert rig.hardware.clear_i2c()
    assert rig.wires.now_us < 5_006_000
    assert rig.hardware.clear_i2c() != clearable
    assert rig.after(0 if clearable else 5, wheel.read_rpm) == 0


def test_a_bus_spike_corrupts_a_burst_of_replies(make_rig):
    rig = make_rig(faults=[fault("i2c", "spike")])
    rig.wires.i2c_write(1, 0x68, b"\x81")
    before, during, after = (rig.after(wait_s, lambda: rig.wires.i2c_read(1, 0x68, 4)) for wait_s in (1, 4, 1))
    assert before == after != during


@pytest.mark.parametrize(
    ("kind", "cause", "down_s", "up_s"),
    [("reset", "power", 4.5, 5.5), ("dead", "power", 4.5, 10.5), ("stuck", "watchdog", 7, 8)],
)
def test_a_processor_fault_leaves_the_pins_until_the_reset_releases_them(make_rig, kind, cause, down_s, up_s):
    rig = make_rig(faults=[fault("processor", kind)])
    watchdog = rig.sandbox.load("machine").WDT(timeout=3000)
    rig.hardware.coils.set(0, 1)
    with pytest.raises(Reset, match=cause):
        for _ in range(20):
            rig.after(1, watchdog.feed)
    rig.wires.reboot()
    assert (rig.wires.now_us / 1e6, rig.wires.take_coil_times_s()[0], rig.plant.dipole) == (up_s, down_s, (0, 0, 0))


@pytest.mark.parametrize("kind", ["stuck", "dead"])
def test_a_processor_that_never_comes_back_still_ends_the_run(make_rig, kind):
    rig = make_rig(faults=[fault("processor", kind, 0, None)])
    with pytest.raises(Finished):
        try:
            rig.after(1)
        except Reset:
            rig.wires.reboot()
    assert rig.wires.now_us == 5000 * 10**6


def test_processor_spikes_are_pauses_of_20_ms_even_between_two_pin_writes(make_rig):
    rig = make_rig(faults=[fault("processor", "spike", 0, 100)])

    def pauses_us():
        start_us = rig.wires.now_us
        for _ in range(100):
            rig.hardware.coils.off()
        return rig.wires.now_us - start_us

    during = rig.after(1, pauses_us)
    assert during and during % 20_000 == 0
    assert rig.after(100, pauses_us) == 0


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        (fault("gyroscope", "dead"), "device"),
        (fault("coil_x", "spike"), "kind"),
        (fault("gyro", "dead", bus=1), "bus"),
        (fault("i2c", "dead", index=1), "index"),
        (fault("gyro", "scaled"), "gain"),
        (fault("gyro", "dead", gain=2), "gain"),
        (fault("gyro", "dead", 5, 5), "until_s"),
        (fault("gyro", "dead", float("nan")), "at_s"),
    ],
)
def test_a_fault_that_cannot_apply_is_refused_by_key(keys, named):
    with pytest.raises(pydantic.ValidationError, match=named):
        Fault(**keys)


def test_every_device_of_the_firmware_can_fail():
    from adcs.devices import DEVICES

    assert set(FAULT_KINDS) == {*DEVICES, "i2c", "processor"}
