"""The virtual `machine`, `time` and flash, and how the two ports differ in them."""

import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adcs_sim import runtimes
from adcs_sim.errors import InputError
from adcs_sim.runtimes.loader import Sandbox
from adcs_sim.wires import BusHeld, Finished, Reset, Unwired

RP2, STM32 = "rpi_pico", "pybv11"


class Probe(Unwired):
    def __init__(self):
        self.arriving = b""
        self.duty = {}

    def pwm_write(self, pin, duty):
        self.duty[pin] = duty

    def uart_read(self, bus):
        data, self.arriving = self.arriving, b""
        return data


def boot(board=RP2, **options):
    wires = Probe()
    sandbox = Sandbox(wires, board, **options)
    return wires, sandbox.load("machine"), sandbox.load("time")


def module(tmp_path, source, **options):
    (tmp_path / "mine.py").write_text(source)
    return Sandbox(modules={"mine": tmp_path / "mine.py"}, **options).load("mine")


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.integers(1, 50), max_size=4), st.lists(st.integers(0, 30), max_size=5))
def test_timers_fire_in_order_at_their_times_however_the_sleep_is_split(periods_ms, sleeps_ms):
    wires, machine, time = boot()
    fired = []
    for period in periods_ms:
        machine.Timer(-1, mode=machine.Timer.ONE_SHOT, period=period, callback=lambda _: fired.append(wires.now_us))
    for duration in sleeps_ms:
        time.sleep_ms(duration)
    assert fired == [period * 1000 for period in sorted(periods_ms) if period <= sum(sleeps_ms)]
    assert wires.now_us == sum(sleeps_ms) * 1000


def test_a_periodic_timer_repeats_until_deinit():
    wires, machine, time = boot()
    fired = []
    timer = machine.Timer(-1, period=10, callback=lambda _: fired.append(time.ticks_ms()))
    time.sleep_ms(35)
    timer.deinit()
    time.sleep_ms(35)
    assert fired == [10, 20, 30]


def test_ticks_wrap_at_30_bits():
    _, _, time = boot(uptime_ms=2**30 - 3)
    before_ms, before_us = time.ticks_ms(), time.ticks_us()
    time.sleep_ms(5)
    assert (time.ticks_ms(), time.ticks_us()) == (2, 2000)
    assert (time.ticks_diff(2, before_ms), time.ticks_diff(before_us, 2000)) == (5, -5000)
    assert time.ticks_add(before_ms, 5) == 2
    with pytest.raises(TypeError):
        time.sleep_ms(1.5)


def test_a_busy_wait_ends():
    _, _, time = boot()
    assert any(time.ticks_ms() >= 3 for _ in range(100_000))


def test_a_full_receive_buffer_loses_the_newest_bytes():
    wires, machine, _ = boot()
    uart = machine.UART(0, 115200, rxbuf=8)
    wires.arriving = b"0123456789"
    assert (uart.any(), uart.read(3)) == (8, b"012")
    wires.arriving = b"abcdef"
    assert (uart.read(), uart.read()) == (b"34567abc", None)


@pytest.mark.parametrize(("board", "blocked_us"), [(RP2, 0), (STM32, 10_000)])
def test_only_rp2_sends_in_the_background(board, blocked_us):
    wires, machine, _ = boot(board)
    machine.UART(1, 100_000).write(bytes(100))
    assert wires.now_us == blocked_us


@pytest.mark.parametrize(("board", "year"), [(RP2, 1970), (STM32, 2000)])
def test_epoch(board, year):
    assert round(year + boot(board)[2].time() / 31_557_600) == (2021 if board == RP2 else 2015)


@pytest.mark.parametrize(("board", "errno"), [(RP2, 5), (STM32, 19)])
def test_i2c_errors(board, errno):
    def held(*transfer):
        raise BusHeld

    wires, machine, _ = boot(board)
    with pytest.raises(OSError) as error:
        machine.I2C(1).writeto(0x68, b"\0")
    assert (error.value.args, wires.now_us) == ((errno,), 0)
    wires.i2c_read = held
    with pytest.raises(OSError) as error:
        machine.I2C(1).readfrom(0x68, 1)
    assert (error.value.args, wires.now_us) == ((110,), 50_000)


@pytest.mark.parametrize(("board", "longest_ms"), [(RP2, 8388), (STM32, 32768)])
def test_longest_watchdog(board, longest_ms):
    machine = boot(board)[1]
    machine.WDT(timeout=longest_ms)
    with pytest.raises(ValueError):
        machine.WDT(timeout=longest_ms + 1)


@pytest.mark.parametrize(("board", "fired_us"), [(RP2, 5400), (STM32, 5000)])
def test_stm32_timers_keep_to_the_millisecond_tick(board, fired_us):
    wires, machine, time = boot(board)
    fired = []
    time.sleep_us(400)
    machine.Timer(-1, mode=machine.Timer.ONE_SHOT, period=5, callback=lambda _: fired.append(wires.now_us))
    time.sleep_ms(10)
    assert fired == [fired_us]


def test_each_port_has_its_own_pwm_and_pins():
    wires = Probe()
    rp2, stm32 = Sandbox(wires, RP2), Sandbox(wires, STM32)
    rp2.load("machine").PWM(14, freq=20_000).duty_u16(65535)
    pyb = stm32.load("pyb")
    pyb.Timer(4, freq=20_000).channel(3, pyb.Timer.PWM, pin=pyb.Pin("Y3")).pulse_width_percent(25)
    assert wires.duty == {14: 1.0, "Y3": 0.25}
    assert not hasattr(stm32.load("machine"), "PWM")
    with pytest.raises(ImportError):
        rp2.load("pyb")
    with pytest.raises(TypeError):
        stm32.load("machine").SPI(1, sck=pyb.Pin("X6"))


def test_files_live_in_the_flash_dictionary(tmp_path):
    flash = {"old": b"one"}
    source = """
import os
with open("old", "a") as file:
    file.write(" two")
os.rename("/old", "new")
seen = (open("new").read(), os.listdir(), os.stat("new")[6])
"""
    assert module(tmp_path, source, flash=flash).seen == ("one two", ["new"], 7)
    assert flash == {"new": b"one two"}
    with pytest.raises(OSError, match="2"):
        module(tmp_path, "open('missing')")


@pytest.mark.parametrize("source", ["import typing", "import numpy", "from math import hypot", "import adcs_sim"])
def test_what_a_board_lacks_cannot_be_imported(tmp_path, source):
    with pytest.raises(ImportError):
        module(tmp_path, source)


def test_every_sandbox_is_fresh_and_leaves_the_host_alone():
    assert Sandbox().load("adcs.devices.hardware") is not Sandbox().load("adcs.devices.hardware")
    assert "machine" not in sys.modules and not hasattr(sys.modules["time"], "ticks_ms")


@pytest.mark.parametrize("runtime", ["cpython", "float32", "micropython", "rp2040"])
def test_resets_boot_again_with_their_cause_and_keep_the_flash(tmp_path, runtime, request):
    class Glitches(Unwired):
        due = [(10_000_000, Reset("watchdog")), (11_000_000, Reset("power")), (12_000_000, Finished())]

        def sleep_us(self, duration_us):
            self.now_us += duration_us
            if self.now_us > self.due[0][0]:
                self.now_us, event = self.due.pop(0)
                raise event

    (tmp_path / "main.py").write_text(
        """
import machine, os, time
first = "log" not in os.listdir()
with open("log", "a") as file:
    file.write("w" if machine.reset_cause() == machine.WDT_RESET else "p")
if first:
    machine.reset()
while True:
    time.sleep_ms(100)
"""
    )
    flash = {}
    image = request.getfixturevalue("rp2040_image") if runtime == "rp2040" else None
    runtimes.run(runtime, Glitches(), RP2, flash, image=image, modules={"main": tmp_path / "main.py"})
    assert flash == {"log": b"pwwp"}


@pytest.mark.parametrize("content", [None, b"", b"not an image" * 100, bytes(1024)])
def test_a_bad_image_is_named(tmp_path, content):
    if content is not None:
        (tmp_path / "bad.uf2").write_bytes(content)
    with pytest.raises(InputError, match="bad.uf2: expected the UF2"):
        runtimes.run("rp2040", Unwired(), RP2, {}, image=tmp_path / "bad.uf2")


def test_a_module_that_has_changed_is_read_again_at_the_next_boot(tmp_path):
    path = tmp_path / "mine.py"
    for value in (1, 20):
        path.write_text(f"value = {value}\n")
        assert Sandbox(modules={"mine": path}).load("mine").value == value
