"""The low-cost parts' drivers, and their simulated parts, against bytes written out from the makers' documents."""

import math

import pytest

from adcs_sim.runtimes.loader import Sandbox
from adcs_sim.wires import BusHeld, Nak

from .script import Script, driver

RM3100_START = ("36>22", "0100", "3300", "04 00C8 00C8 00C8")
LIS2MDL_START = ("4F>40", "6083", "6112", "6210", "E8>0000 0000 0000")
LSM6DSO_START = ("0F>6C", "1201", "1244", "18E2", "1110", "0910", "0A06")
DRV2605_START = ("00>E0", "0200", "1A36", "1CF5", "1DA0", "1799", "0105")
IDEAL = {"noise_uT": 0, "offset_error_uT": 0, "scale_error_percent": 0}


def started(name, *transfers, settings=()):
    box, bus = Sandbox(), Script(*transfers)
    part = driver(box, name, bus, 0, *settings)
    part.start()
    return part, bus, box


def test_an_rm3100_is_polled_until_bit_7_alone_is_set():
    sample = ("0070", "34>7F", "34>80", "24>0005DC FFF736 000001", "04>00C8 00C8 00C8")
    part, bus, _ = started("RM3100_I2C", *RM3100_START, *sample, settings=[200])
    part.read()
    assert (part.counts, part.counts_per_100uT, bus.transfers) == ([1500, -2250, 1], 7492, [])


@pytest.mark.parametrize(("result", "failed"), [("FF", ""), ("DF", "on Y"), ("8F", "on X, Y, Z")])
def test_an_rm3100_passes_its_built_in_test_only_on_all_three_axes(result, failed):
    part, _, _ = started("RM3100_I2C", *RM3100_START, "338F", "0070", "34>80", "33>" + result, "3300", settings=[200])
    if failed:
        with pytest.raises(ValueError, match=failed):
            part.self_test()
    else:
        assert "passed" in part.self_test()


def test_a_lis2mdl_sample_is_two_shots_with_y_negated():
    shots = ("6081", "67>08", "E8>2C01 6400 9CFF", "6081", "67>00", "67>08", "E8>6400 2C01 D4FE", "61>12")
    part, bus, _ = started("LIS2MDL", *LIS2MDL_START, *shots)
    part.read()
    assert [count * 100 / part.counts_per_100uT for count in part.counts] == pytest.approx([30, -30, -30], abs=0.01)
    assert not bus.transfers


def test_an_lsm6dso_averages_its_fifo_but_for_the_first_100_ms():
    words = "08 FF7F FF7F FF7F" * 2 + "0A E803 18FC 0000" + "0D D007 30F8 0300"  # Tags hold a counter and parity too.
    part, bus, _ = started("LSM6DSOX", *LSM6DSO_START, "3A>0400", "78>" + words, "20>80FB")
    assert [math.degrees(rate) for rate in part.read()] == pytest.approx([13.125, -13.125, 0.013125])
    assert (part.temperature_C, bus.transfers) == (20.5, [])


@pytest.mark.parametrize(
    "transfers",
    [("3A>B641", "0A00", "0A06"), ("3A>0300", "78>" + "08 0000 0000 0000" * 2 + "08 0080 0000 0000", "20>0000")],
    ids=["overrun", "clipped"],
)
def test_an_lsm6dso_gives_no_mean_of_lost_or_clipped_samples(transfers):
    part, bus, _ = started("LSM6DSOX", *LSM6DSO_START, *transfers)
    assert part.read() is None and not bus.transfers


@pytest.mark.parametrize(
    ("name", "transfers"),
    [
        ("VEML6031", ("14>0100", "001059", "10>9498", "10>FFFF")),
        ("VEML7700", ("07>81C4", "000013", "04>E0F6", "04>FFFF")),
    ],
)
def test_a_light_sensor_reads_the_sun_as_one_and_full_counts_as_clipped(name, transfers):
    part, _, _ = started(name, *transfers)
    assert (part.read(), part.read()) == (pytest.approx(1, abs=0.001), None)


def test_a_light_sensor_that_has_reset_is_not_taken_for_dark():
    part, _, _ = started("VEML7700", "07>81C4", "000013", "04>0000", "00>0013", "04>0000", "00>0100")
    assert part.read() == 0
    with pytest.raises(OSError, match="has reset"):
        part.read()


def test_a_drv2605_is_driven_signed_and_its_silent_stop_is_noticed():
    part, bus, box = started("DRV2605", *DRV2605_START, "01>05", "027F", "01>05", "0281", "0200", "01>40")
    part.configure(box.load("adcs.params").Parameters())
    for direction in (1, -1, 0):
        part.set(direction)
    with pytest.raises(OSError, match="has reset"):
        part.set(1)
    assert not bus.transfers


def test_the_expander_changes_one_pin_of_port_b_and_refuses_port_a():
    bus = Script("13>20", "13>20", "1322", "01>DF", "01>DF", "01DD")
    driver(Sandbox(), "MCP23017", bus, 0x20, 9).set(1)
    assert not bus.transfers
    with pytest.raises(ValueError, match="port B"):
        driver(Sandbox(), "MCP23017", bus, 0x20, 2)


def test_the_expander_writes_no_corrupted_reply_back():
    with pytest.raises(OSError, match="differ"):
        driver(Sandbox(), "MCP23017", Script("13>FF", "13>00"), 0x20, 9).set(1)


class Wire:
    """Bytes straight to a simulated part."""

    def __init__(self, rig, address):
        self.rig, self.address = rig, address

    def write(self, *frames):
        for frame in frames:
            self.rig.wires.i2c_write(0, self.address, bytes.fromhex(frame))

    def read(self, register, count):
        self.write(register)
        return self.rig.wires.i2c_read(0, self.address, count)

    def signed(self, register):
        data = self.read(register, 6)
        return [int.from_bytes(data[at : at + 2], "little", signed=True) for at in (0, 2, 4)]


def test_the_simulated_lis2mdl_is_left_handed_and_its_own_offset_alternates(make_rig):
    rig = make_rig(magnetometer={"part": "lis2mdl", **IDEAL})
    chip, shots = Wire(rig, 0x1E), []
    assert chip.read("4F", 1) + chip.read("60", 1) == b"\x40\x03"
    for _ in range(2):
        chip.write("6112", "6081")
        assert [rig.after(wait_s, lambda: chip.read("67", 1)[0]) for wait_s in (0.009, 0.001)] == [0, 8]
        shots.append(chip.signed("68"))
    assert chip.read("60", 1) + chip.read("67", 1) == b"\x83\x00" and abs(shots[0][0] - shots[1][0]) > 100
    assert [(a + b) / 2 * 0.15 for a, b in zip(*shots, strict=True)] == pytest.approx([20, 30, 10], abs=0.15)


def test_the_simulated_rm3100_refuses_what_its_manual_says(make_rig):
    chip = Wire(make_rig(magnetometer={"part": "rm3100", "bus": "i2c"}), 0x20)
    for frames in (["0200"], ["A4"], ["0171", "0070"]):
        with pytest.raises(Nak):
            chip.write(*frames)


def test_the_simulated_lsm6dso_fills_its_fifo_at_12_5_hz_until_it_overruns(make_rig):
    errors = {"bias_arcsec_s": 0, "scale_error_percent": 0, "misalignment_deg": 0}
    rig = make_rig(rate_deg_s=(8.75, 0, -17.5), gyro={"part": "lsm6dsox", **errors})
    chip = Wire(rig, 0x6A)
    chip.write("1110", "0910", "0A06")
    assert rig.after(4, lambda: chip.read("3A", 2)[0]) == pytest.approx(50, abs=2)
    assert chip.read("78", 7 * 40)[-7] >> 3 == 1 and chip.signed("22") == pytest.approx([1000, 0, -2000], abs=10)
    assert rig.after(40, lambda: chip.read("3A", 2)[1]) & 0x40


@pytest.mark.parametrize(
    ("frames", "share"),
    [
        (("1799", "0105", "027F"), 1),
        (("0105", "0281"), -3.02 / 3.3),
        (("1799", "0105", "1DA8", "0200"), -1),  # unsigned, where the default value is full reverse
        (("1799", "0105", "1D80", "0281"), 0),  # closed loop
        (("1799", "027F"), 0),  # standby
        (("1799", "0105", "027F", "0180"), 0),  # reset
    ],
)
def test_the_simulated_drv2605_drives_as_its_datasheet_says(make_rig, frames, share):
    rig = make_rig(coils={"driver": "drv2605", "dipole_error_percent": 0})
    Wire(rig, 0x72).write("02")
    Wire(rig, 0x5A).write("0180", *frames)
    assert rig.plant.dipole == pytest.approx((0, share, 0), abs=0.002)


def test_the_simulated_multiplexer_switches_at_the_stop_and_only_its_reset_frees_a_stuck_channel(make_rig):
    stuck = {"at_s": 1, "device": "i2c", "kind": "dead", "channel": 2}
    rig = make_rig(light_sensors={"part": "veml6031"}, faults=[stuck])
    mux, sensor = Wire(rig, 0x70), Wire(rig, 0x29)
    rig.wires.i2c_write(0, 0x70, b"\x04", False)
    with pytest.raises(Nak):
        sensor.write("14")
    mux.write("04")
    assert sensor.read("14", 1) == b"\x01"
    with pytest.raises(BusHeld):
        rig.after(2, lambda: mux.write("00"))
    for level in (0, 1):
        rig.wires.pin_write(22, level)
    assert rig.wires.i2c_read(0, 0x70, 1) == b"\0"
