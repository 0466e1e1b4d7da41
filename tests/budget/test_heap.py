"""What must not allocate, and what must not leak, on real MicroPython."""

import pytest

from adcs_sim import runtimes
from adcs_sim.contract import HEAP_LOCK
from adcs_sim.runtimes import node
from adcs_sim.runtimes.boot import Boot
from adcs_sim.simulation import fly
from adcs_tools.benchmarks import board

# The virtual board allocates for every pin change, so these stand in for it. A chip answers from `results`.
PARTS = """
import micropython, random, time
from adcs.core.detumbler import Detumbler
from adcs.drivers import magnetometer, rm3000, rm3100
from adcs.drivers.lv8411 import LV8411
from adcs.devices.coils import Coil, Coils
from adcs.devices.device import Device
from adcs.fdir.device import count_result
from adcs.fdir.responder import Responder
from adcs.models.clock import Clock as Uptime
from adcs.params import Parameters
from adcs.state import Status
from adcs.core import scheduler as slicing

class Clock:
    now_ms = 0
    ticks_add, ticks_diff = time.ticks_add, time.ticks_diff
    def ticks_us(): return 0
    def sleep_us(duration): pass
    def ticks_ms(): return Clock.now_ms
    def sleep_ms(duration): Clock.now_ms = Clock.now_ms + duration & 0x3FFFFFFF
magnetometer.ticks_us, magnetometer.sleep_us = Clock.ticks_us, Clock.sleep_us
slicing.ticks_ms, slicing.sleep_ms = Clock.ticks_ms, Clock.sleep_ms

class Pin:
    level = 1
    def __init__(self): self.level = 1
    def __call__(self, level=None):
        if level is not None: self.level = level
        return self.level

class Timer:
    def __init__(self): self.callback = None
    def start(self, after_ms, callback): self.callback = callback
    def stop(self): pass

class Chip:
    def __init__(self): self.results, self.cycle_count, self.axis = bytearray(9), bytes(7), 0
    def write_readinto(self, command, reply):
        first = command[0]
        if len(command) == 1: self.axis, reply[0] = first - 1, 0x9A
        elif first == 0xB6: reply[1] = 0x22
        elif first == 0x83 or first == 0x04: self.cycle_count = command
        elif len(command) == 7:
            for i in range(7): reply[i] = self.cycle_count[i]
        elif first == 0xA4:
            for i in range(9): reply[i + 1] = self.results[i]
    def readinto(self, reply):
        for i in range(3): reply[i] = self.results[3 * self.axis + i]
    def show(self, counts):
        self.results[:] = b"".join((count & 0xFFFFFF).to_bytes(3, "big") for count in counts)

class Hardware:
    def __init__(self, params):
        self.params, self.chip, self.pins = params, Chip(), [Pin() for _ in range(6)]
        axes = [[Coil(LV8411(self.pins[at : at + 2], int), 1, False, None, bool)] for at in (0, 2, 4)]
        self.coils, self.timers = Coils(axes, params), (Timer(), Timer(), Timer())
    def open(self, name):
        part = rm3100.RM3100 if self.params.magnetometer_part == "rm3100" else rm3000.RM3000
        return part(self.chip, Pin(), Pin(), self.params.mag_cycle_count)

def build(**values):
    params = Parameters()
    for name, value in values.items(): params.set(name, value)
    hardware = Hardware(params)
    global devices, responder, status
    status = Status()
    devices, responder = [Device("magnetometer", hardware, params, status)], Responder(params, status, Uptime())
    return hardware, Detumbler(devices[0], params, status, responder), slicing.Scheduler(hardware, params, status)

def locked(function):
    micropython.heap_lock()
    try: function()
    finally: micropython.heap_unlock()
"""

SWEEP = """
def cycle():
    duty[0] = duty[1] = duty[2] = 0
    detumbler.sense(elapsed_ms, uptime_s)
    detumbler.damp(duty)
    scheduler.plan(duty, detumbler.period_ms)
    if devices[0].result is not None: count_result(devices[0], False, responder)
    detumbler.check_spin_up(True, 0)
    scheduler.drive()

random.seed(1)
used = driven = saturated = refused = 0
for trial in range(120):
    hardware, detumbler, scheduler = build(
        magnetometer_part=PART, mag_cycle_count=random.choice((30, 200, 400)), bdot_gain=10 ** random.uniform(3, 8),
        period_ms=random.choice((100, 1000, 10000)), field_min_uT=1, field_max_uT=800,
        mag_matrix=(1.1, 0.2, -0.1, 0.1, 0.9, 0.0, 0.0, -0.2, 1.0), mag_offset_uT=(0.3, -0.2, 0.1),
    )
    duty, elapsed_ms, uptime_s = [0, 0, 0], 1000, 0
    size, turn = 1.5 * 520 ** random.random(), 10 ** random.uniform(-3, -0.1)
    offset = random.choice((0, 0, 700))
    field = [random.uniform(-1, 1) for _ in range(3)]
    for sample in range(12):
        field = [part + turn * random.uniform(-0.6, 0.6) for part in field]
        length = sum(part * part for part in field) ** 0.5
        field = [part / length for part in field]
        driver = hardware.open("magnetometer")
        counts = [round((part * size + offset) * driver.counts_per_100uT / 100) for part in field]
        if sample == 9:  # anything that 24 bits can hold
            counts = [random.choice((-(1 << 23), (1 << 23) - 1, random.getrandbits(24) - (1 << 23))) for _ in field]
        hardware.chip.show(counts)
        elapsed_ms, uptime_s = round(detumbler.period_ms * random.uniform(0.9, 1.1)), uptime_s + 1
        # The first sample builds the filter. An isolated part is an event, whose text is allocated.
        if not sample or detumbler.magnetometer.fail_count > 2:
            cycle()
            continue
        locked(cycle)
        used += detumbler.fresh
        refused += not detumbler.fresh
        driven += any(scheduler.on_ms)
        saturated += max(abs(part) for part in duty) > slicing.FULL_DUTY
print(used, driven, saturated, refused)
"""


@pytest.mark.parametrize("part", ["rm3000", "rm3100"])
def test_nothing_is_allocated_from_the_spi_bus_to_the_coils(micropython, part):
    micropython(PARTS)
    used, driven, saturated, refused = map(int, micropython(f"PART = {part!r}\n{SWEEP}").split())
    assert used > 900 and driven > 400 and 100 < saturated < driven - 100 and refused > 100


def test_every_timer_callback_switches_its_coil_off_without_allocating(micropython):
    micropython(PARTS)
    printed = micropython("""
        hardware, _, scheduler = build()
        scheduler.plan([9000, -9000, 9000], 1000)
        scheduler.drive()
        for axis, timer in enumerate(hardware.timers):
            for coil in range(3): hardware.coils.set(coil, 1)
            locked(lambda: timer.callback(timer))
            print([pin.level for pin in hardware.pins])
        """)
    assert printed.splitlines() == ["[0, 0, 1, 0, 1, 0]", "[1, 0, 0, 0, 1, 0]", "[1, 0, 1, 0, 0, 0]"]


# The stages of B-dot against the simulated parts. Starting a timer takes keywords, which the lock cannot pass on.
FLOOR = """
from adcs import hal
from adcs.core.stages import Stages
from adcs.state import Status
hal.Timer.start = unlocking(hal.Timer.start)
stages = Stages(hardware, params, Status(), "safe")
def cycle():
    stages.sense()
    stages.run_gnc()
    stages.check_health()
    stages.plan_coils()
    stages.scheduler.drive()
driven = 0
for number in range(25):
    cycle() if number < 3 else without_heap(cycle)
    driven += any(stages.status.on_ms)
print(driven, stages.status.rejected_samples, stages.status.limit)
"""


@pytest.mark.parametrize("name", ["kit_1u", "kit_3u", "proves_1u", "1u"])
def test_with_every_kind_of_magnetometer_and_coil_driver_the_floor_needs_no_heap_and_no_ulab(adcs_board, name):
    board = adcs_board(name)
    with node.Interpreter(Boot(board.wires, board.name, board.flash, {"ulab": None})) as interpreter:
        driven, rejected, limit = interpreter.run(HEAP_LOCK + FLOOR).split()
    assert int(driven) > 20 and (rejected, limit, board.wires.overlaps) == ("0", "no_ulab", 0)


def test_the_lock_catches_an_integer_that_a_board_would_allocate(micropython):
    micropython(PARTS)
    with pytest.raises(node.MicroPythonError, match="MemoryError"):
        micropython("large = 1 << 29\nlocked(lambda: large * 2)")


# The real times that the bridge measures would make the heap's use differ by kilobytes from run to run.
NO_REAL_CLOCK = "guest.remote.ticks_us = lambda: 0\n"


def heap_in_use(monkeypatch, cycles):
    """Bytes in use after a collection, every 100 cycles of a flight that ends in imaging."""
    used = []

    def fly_and_weigh(boot):
        with node.Interpreter(boot) as interpreter:
            interpreter.run(NO_REAL_CLOCK + node.SUPERVISE + "\nimport gc")
            while True:
                interpreter.run("supervisor.fly()")
                used.append(int(interpreter.run("print(gc.mem_alloc())")))

    monkeypatch.setattr(runtimes, "_starter", lambda *choice: fly_and_weigh)
    summary = fly(board.scenario().model_copy(update={"duration_s": cycles + 20.0}), runtime="micropython")
    assert summary["mode_changes"][-1]["mode"] == "imaging"
    assert "exception" not in [event["name"] for event in summary["events"]]
    return used


@pytest.mark.parametrize("cycles", [1200, pytest.param(10_000, marks=pytest.mark.soak)])
def test_the_heap_does_not_grow(monkeypatch, cycles):
    used = heap_in_use(monkeypatch, cycles)[2:]  # it swings by a kilobyte with the ephemeris's work
    third = len(used) // 3
    assert min(used[-third:]) <= max(used[:third])
