"""Runs on the board before the flight: times B-dot from raw counts to on-times, and the switch-off callback.

The counts are those of a fast tumble, which takes the longest branches.
"""

import gc
from math import cos, sin
from time import ticks_diff, ticks_us  # type: ignore[attr-defined]

import board

import adcs.boot  # noqa: F401  It loads the rest as a flight does, without holes in the heap.
from adcs.core.detumbler import Detumbler
from adcs.core.scheduler import Scheduler
from adcs.devices.device import Device
from adcs.devices.hardware import Hardware
from adcs.fdir.responder import Responder
from adcs.models.clock import Clock
from adcs.params import Parameters
from adcs.state import Status

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def run() -> None:
    """Samples go by turns through the law alone, and through `Detumbler` with its health checks."""
    params = Parameters()
    hardware, status = Hardware(board, params), Status()
    magnetometer = Device("magnetometer", hardware, params, status)
    detumbler = Detumbler(magnetometer, params, status, Responder(params, status, Clock()))
    scheduler = Scheduler(hardware, params, status)
    detumbler.sense(1000, 0)
    driver = detumbler.magnetometer.driver
    driver.read = bool  # a call that costs next to nothing, and leaves our counts in place
    field: Any = detumbler.field
    switch_off = scheduler._switch_off[0]
    gc.collect()
    for sample in range(16):
        driver.counts[:] = [round(2000 * f(0.4 * sample + phase)) for f, phase in ((cos, 0), (sin, 0), (sin, 1))]
        duty, checked = [0, 0, 0], sample & 1
        before = gc.mem_alloc()  # type: ignore[attr-defined]
        idle_us = ticks_us()
        began_us = ticks_us()
        if checked:
            detumbler.sense(1000, sample)
            detumbler.damp(duty)
        else:
            field.update(driver.counts, 1000)
            detumbler.bdot.update(field.rate, status.coil_signs, duty)
        scheduler.plan(duty, 1000)
        planned_us = ticks_us()
        switch_off(None)
        ended_us = ticks_us()
        allocated = gc.mem_alloc() - before  # type: ignore[attr-defined]
        if sample > 7 and any(scheduler.on_ms):  # by then the jump to our counts has been got over
            reading_us = ticks_diff(began_us, idle_us)  # what reading the clock costs
            times_us = [ticks_diff(planned_us, began_us) - reading_us, ticks_diff(ended_us, planned_us) - reading_us]
            print("checked_bdot" if checked else "bdot", times_us + [allocated])
