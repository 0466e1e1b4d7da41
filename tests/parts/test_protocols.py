"""Each driver, and each part, against bytes written out from the makers' documents and public drivers."""

import struct
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adcs.params.table import PARAMETERS
from adcs_sim.parts.stim300 import rate_datagrams
from adcs_sim.runtimes.loader import Sandbox

from .script import Script, driver

GYRO_FRAME = bytes.fromhex("90 004000 FFC000 000000 00 01 01F4 937620F7")  # +1, -1, 0 deg/s
WHEEL_START = ("80>08010100 00000000", "82>00000000 0000000E", "89>D007 0000 0000", "02D007", "0A03")


class Stream:
    """A UART with these bytes waiting."""

    waiting = b""

    def any(self):
        return len(self.waiting)

    def readinto(self, buffer):
        buffer[:], self.waiting = self.waiting[: len(buffer)], self.waiting[len(buffer) :]


def pin(level=1):
    return lambda *_: level


@pytest.fixture
def sandbox():
    return Sandbox()


def crc32_bitwise(data):
    crc = 0xFFFFFFFF
    for bit in "".join(f"{byte:08b}" for byte in data):
        crc = (crc << 1 & 0xFFFFFFFF) ^ (0x04C11DB7 if crc >> 31 != int(bit) else 0)
    return crc


def gyro_frame(counts, status=0, counter=1):
    body = b"\x90" + b"".join(c.to_bytes(3, "big", signed=True) for c in counts) + bytes((status, counter, 1, 0xF4))
    return body + crc32_bitwise(body + bytes(2)).to_bytes(4, "big")


def gyro_reader(sandbox):
    uart = Stream()
    gyro = driver(sandbox, "STIM300", uart, pin())
    gyro.start()

    def read(data):
        uart.waiting = data
        return gyro.read()

    return read


def test_rm3000_bytes(sandbox):
    cycle_count = "C3 000000000000>9A 00C8 00C8 00C8"
    axes = ("01>9A", "000000>7FFFFF", "02>9A", "000000>800000", "03>9A", "000000>FFFFFE")
    spi = Script("83 00C8 00C8 00C8", cycle_count, *axes, cycle_count)
    magnetometer = driver(sandbox, "RM3000", spi, pin(), pin(), 200)
    magnetometer.start()
    magnetometer.read()
    assert (magnetometer.counts, magnetometer.counts_per_100uT, spi.transfers) == ([8388607, -8388608, -2], 4500, [])


def test_rm3000_in_legacy_mode_is_refused(sandbox):
    with pytest.raises(OSError, match="legacy"):
        driver(sandbox, "RM3000", Script("01>9B"), pin(), pin(), 200).read()


def test_rm3100_bytes(sandbox):
    cycle_count = "84 000000000000>00 00C8 00C8 00C8"
    results = "A4 000000000000000000>80 000100 FFFF00 123456"
    spi = Script("B600>0022", "0100", "04 00C8 00C8 00C8", cycle_count, "0070", results, cycle_count)
    magnetometer = driver(sandbox, "RM3100", spi, pin(), pin(), 200)
    magnetometer.start()
    magnetometer.read()
    assert (magnetometer.counts, magnetometer.counts_per_100uT, spi.transfers) == ([256, -256, 0x123456], 7492, [])


def test_a_ready_line_that_never_rises_costs_bounded_time(sandbox):
    with pytest.raises(OSError, match="not ready"):
        driver(sandbox, "RM3100", Script("0070"), pin(), pin(0), 200).read()
    assert sandbox.load("time").ticks_ms() == 13


def test_cubewheel_bytes(sandbox):
    read = ("89>2FF8 30F8 1000", "82>00000000 0000030E")
    i2c = Script(*WHEEL_START, "0230F8", *read, "02204E", "0A01")
    wheel = driver(sandbox, "CubeWheel", i2c, 0x68)
    wheel.start()
    wheel.set_rpm(-1000)
    assert wheel.read_rpm() == -1000.5
    wheel.set_rpm(1e6)  # The maker's range ends at 10000.
    wheel.stop()
    assert not i2c.transfers


def test_cubewheel_in_backup_mode_takes_its_speed_from_the_hall_sensors(sandbox):
    i2c = Script(WHEEL_START[0], "82>00000000 00000007", "89>0000 0000 0000", "8A>0000 30F8", "0230F8", "0A03")
    driver(sandbox, "CubeWheel", i2c, 0x68).start()
    assert not i2c.transfers


def test_cubewheel_refuses_another_node_a_wild_speed_and_a_lost_byte(sandbox):
    with pytest.raises(OSError, match="not a CubeWheel"):
        driver(sandbox, "CubeWheel", Script("80>0A010100 00000000"), 0x68).start()
    with pytest.raises(OSError, match="out of range"):
        driver(sandbox, "CubeWheel", Script("89>FF7F 0000 0000"), 0x68).read_rpm()
    with pytest.raises(OSError, match="not acknowledged"):
        driver(sandbox, "CubeWheel", SimpleNamespace(writeto=lambda address, sent: 1), 0x68).set_rpm(0)


@pytest.mark.parametrize(("camera", "request_id"), [(0, "96"), (1, "97")])
@pytest.mark.parametrize(
    ("result", "expected"),
    [
        ("B80B 60F0 0207", (0.4596, -0.6128, 0.6428)),
        ("0000 0000 0307", (0, 0, 1)),
        ("B80B 60F0 0206", None),
        ("0000 0000 0000", None),
        ("0000 0000 0401", "fault 4"),
        ("FFFF FFFF FFFF", "fault 255"),
        ("1127 0000 0207", "out of range"),
        ("0000 0000 0102", "never finishes"),
    ],
)
def test_cubesense_bytes(sandbox, camera, request_id, result, expected):
    i2c = Script("80>00010100 00000000", request_id + ">000000000000", f"{request_id}>{result}")
    sensor = driver(sandbox, "CubeSense", i2c, 0x10, camera)
    sensor.start()
    sandbox.load("time").sleep_ms(3000)
    if isinstance(expected, str):
        with pytest.raises(OSError, match=expected):
            sensor.read()
    else:
        assert sensor.read() == (expected and pytest.approx(expected, abs=5e-5))


def test_cubestar_bytes(sandbox):
    solved = ("84>1D", "A7>0C00000901 0A 0F")
    i2c = Script(
        *("80>00010100 00000000", "24", "84>1B"),
        *(*solved, "A4>7017 0000 0000 C0E0", "24"),
        *("84>1D", "A7>0200000001 0A 43", "24"),
        *("84>1C", "24"),
        *(*solved, "A4>0000 0000 0000 0000", "24"),
    )
    tracker = driver(sandbox, "CubeStar", i2c, 0x30, "last")
    tracker.start()
    assert [tracker.read() for _ in range(4)] == [None, (-0.8, 0.6, 0, 0), None, None]
    with pytest.raises(OSError, match="unit length"):
        tracker.read()


@pytest.mark.parametrize("state", [16, 22, 25, 28, 36])
def test_each_of_the_cubestars_failure_states_ends_the_capture(sandbox, state):
    """The codes are those of the maker's valList.csv; 27 is "computing"."""
    i2c = Script("80>00010100 00000000", "24", "84>1B", f"84>{state:02X}", "24")
    tracker = driver(sandbox, "CubeStar", i2c, 0x30, "last")
    tracker.start()
    assert [(tracker.read(), tracker.nothing_in_view) for _ in range(2)] == [(None, False), (None, True)]
    assert i2c.transfers == []


def test_the_fastest_wheel_speed_allowed_is_one_that_the_driver_can_command(sandbox):
    highest_rpm = next(row[4] for row in PARAMETERS if row[0] == "wheel_max_rpm")
    i2c = Script("02 " + struct.pack("<h", round(2 * highest_rpm)).hex())
    driver(sandbox, "CubeWheel", i2c, 0x68).set_rpm(highest_rpm)
    assert i2c.transfers == []


def test_the_tests_own_crc_gives_the_known_answers():
    assert crc32_bitwise(b"123456789") == 0x0376E6E7
    assert gyro_frame((16384, -16384, 0)) == GYRO_FRAME


@pytest.mark.parametrize("frames", [1, 2, 125, 128, 129, 227])
def test_stim300_bytes(sandbox, frames):
    assert np.degrees(gyro_reader(sandbox)(GYRO_FRAME * frames)) == pytest.approx((1, -1, 0))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.tuples(*[st.integers(-(2**23), 2**23 - 1)] * 3), min_size=2, max_size=40), st.data())
def test_stim300_averages_every_frame_once_wherever_the_stream_is_cut(counts, data):
    read = gyro_reader(Sandbox())
    stream = b"".join(gyro_frame(frame, counter=n) for n, frame in enumerate(counts))
    cut = data.draw(st.integers(18, len(stream) - 1))
    lead_in = GYRO_FRAME[data.draw(st.integers(1, 18)) :]
    for part, frames in ((lead_in + stream[:cut], counts[: cut // 18]), (stream[cut:], counts[cut // 18 :])):
        assert np.degrees(read(part)) == pytest.approx(np.mean(frames, axis=0) / 2**14)


@pytest.mark.parametrize("frames", [5, 6])
def test_stim300_lets_no_flipped_bit_through(sandbox, frames):
    read = gyro_reader(sandbox)
    good = GYRO_FRAME * frames
    for bit in range(8 * len(good)):
        damaged = (int.from_bytes(good) ^ 1 << bit).to_bytes(len(good))
        rate = read(damaged)
        assert rate is None or np.degrees(rate) == pytest.approx((1, -1, 0))
        assert np.degrees(read(good)) == pytest.approx((1, -1, 0))


@pytest.mark.parametrize("noise", [bytes(360), b"\x90" * 360, b"\x91" + GYRO_FRAME[1:]])
def test_stim300_reports_a_stream_that_is_not_rate_datagrams(sandbox, noise):
    read = gyro_reader(sandbox)
    assert [read(noise), read(noise)] == [None, None]
    with pytest.raises(OSError, match="no valid rate datagrams"):
        read(noise)


def test_stim300_heeds_the_status_of_every_frame(sandbox):
    read = gyro_reader(sandbox)
    assert read(gyro_frame((0, 0, 0), status=0x40) * 2 + GYRO_FRAME) is None
    with pytest.raises(OSError, match="status 0x11"):
        read(GYRO_FRAME + gyro_frame((0, 0, 0), status=0x11) * 2 + GYRO_FRAME)


def test_simulated_stim300_sends_the_documented_frame():
    frames = rate_datagrams(97, (16384.0, -16384.0, 0.0), (0.0, 0.0, 0.0), np.zeros((2, 3)), 0.0)
    assert frames.tobytes() == gyro_frame((16384, -16384, 0), counter=16) + gyro_frame((16384, -16384, 0), counter=32)


def exchange(rig, sent):
    rig.wires.pin_write(17, 0)
    reply = rig.wires.spi_transfer(0, bytes.fromhex(sent))
    rig.wires.pin_write(17, 1)
    return reply


def test_simulated_rm3000_powers_up_at_512_cycles_and_measures_three_axes(make_rig):
    rig = make_rig(magnetometer={"noise_uT": 0, "offset_error_uT": 0, "scale_error_percent": 0})
    assert exchange(rig, "C3 000000000000").hex() == "9a020002000200"
    exchange(rig, "83 00C8 00C8 00C8")
    exchange(rig, "82 01")
    assert [rig.after(wait_s, lambda: rig.wires.pin_read(20)) for wait_s in (0.006, 0.001)] == [0, 1]
    assert exchange(rig, "C9" + "00" * 9)[1:] == bytes.fromhex("000384 FFFABA 0001C2")  # 20, -30, 10 uT at 45 a uT


def test_simulated_rm3100_registers(make_rig):
    rig = make_rig(magnetometer={"part": "rm3100"})
    assert [exchange(rig, sent)[1] for sent in ("B600", "8500", "8B00")] == [0x22, 0xC8, 0x96]
    exchange(rig, "00 70")
    assert [rig.after(wait_s, lambda: exchange(rig, "B400")[1]) for wait_s in (0.006, 0.001)] == [0, 0x80]


def test_simulated_cubewheel_registers(make_rig):
    rig = make_rig()

    def ask(identifier, length):
        rig.wires.i2c_write(1, 0x69, bytes((identifier,)))
        return rig.wires.i2c_read(1, 0x69, length)

    for command in ("0230F8", "0A03", "63"):
        rig.wires.i2c_write(1, 0x69, bytes.fromhex(command))
    assert rig.plant.rpm[1] == -1000
    assert struct.unpack("<hhH", ask(137, 6)) == (-2000, -2000, 20)
    assert (ask(133, 2).hex(), ask(129, 4)[2], ask(145, 1)[0]) == ("30f8", 0xD2, 2)
