"""The wiring harness: carries the board's pins and buses to the parts, and keeps the time."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np

from adcs.devices import COILS
from adcs_sim.parts.base import Site
from adcs_sim.parts.i2c_bus import I2CBus
from adcs_sim.runtimes.sources import Modules
from adcs_sim.wires import Finished, Id, Reset
from adcs_sim.wiring.assembly import Assembly
from adcs_sim.wiring.faults import FaultSchedule

_BOOT_US = 1_000_000
_PAUSE_US = 20_000
_PAUSE_CHANCE = 0.03  # at each use of the wires: about one pause a cycle
_SECTOR_US = 300_000  # for an stm32 to erase and rewrite 16 kB of its flash
_STM32_WATCHDOG_SPEED = 1.5  # its oscillator at the fastest
_SAME_SAMPLE_US = 1000  # The RM3000 takes one sample as three measurements.


class Harness:
    """Implements `Wires` for the board, and `World` for the parts."""

    def __init__(
        self, scenario: Any, plant: Any, obc: Any, rng: np.random.Generator, modules: Modules | None = None
    ) -> None:
        self.now_us = 0
        self.overlaps = 0
        self.flash_writes_with_coils_on = 0
        self.recent_edges: deque[tuple[float, str, int]] = deque(maxlen=64)
        self._plant = plant
        self._obc = obc
        self._plant_us = -1
        self._us_per_s = 1e6 + scenario.clock_error_ppm
        self._end_us = round(scenario.duration_s * self._us_per_s)
        self._booting = False
        self._resetting = False  # The firmware's `finally` blocks still run on the host, but must not reach the wires.
        self._sample_end_us = -2 * _SAME_SAMPLE_US
        self._sample_spoilt = False
        assembly = self.assembly = Assembly(scenario, self, rng, modules)
        self.parts, self._processor = assembly.parts, assembly.parts["processor"][0]
        self.coils = [assembly.parts[name] for name in COILS]
        # A bus that the board file does not name has nothing on it to answer.
        self._i2c = defaultdict(lambda: I2CBus(Site(self, rng, "i2c")), assembly.i2c)
        self._link_bus = assembly.board.LINK_UART[0]
        self._stm32, self._erased, self._backup = assembly.board.PORT == "stm32", "", 0
        self._watchdog_us = self._watchdog_deadline_us = self._external_us = self._external_deadline_us = math.inf
        if external := getattr(assembly.board, "EXTERNAL_WATCHDOG", None):
            self._external_us = self._external_deadline_us = external[1] * 1e6
            assembly.outputs[external[0]].append(self._pulse_external_watchdog)
        self._faults = FaultSchedule(scenario.fault, assembly.struck_by, self._us_per_s)
        self._next_event_us = 0.0

    @property
    def now_s(self) -> float:
        """True time, against which the board's clock drifts."""
        return self.now_us / self._us_per_s

    def plant_now(self) -> Any:
        if self._plant_us != self.now_us:
            self._plant_us = self.now_us
            self._plant.advance(self.now_s)
        return self._plant

    def take_coil_times_s(self) -> tuple[float, ...]:
        """The signed time for which each axis has been switched on since the last call; of a pair, the mean."""
        return tuple([sum([coil.take_on_time_s() for coil in coils]) / (len(coils) or 1) for coils in self.coils])

    def coils_on(self) -> bool:
        return any(coil.direction for coils in self.coils for coil in coils)

    def sleep_us(self, duration_us: int) -> None:
        end_us = self.now_us + duration_us
        if end_us < self._next_event_us and end_us < self._watchdog_deadline_us:
            self.now_us = end_us
        else:
            self._run_until(end_us)
        if self._processor.spiking:
            self._maybe_pause()

    def pin_write(self, pin: Id, level: int) -> None:
        if self._processor.spiking:
            self._maybe_pause()
        if not self._resetting:
            self._set_level(pin, level)

    def pin_read(self, pin: Id) -> int:
        source = self.assembly.inputs.get(pin)
        return source() if source else 0

    def pwm_write(self, pin: Id, duty: float) -> None:
        for coil in self.assembly.pwm.get(pin, ()):
            coil.set_duty(duty)

    def adc_read(self, pin: Id) -> int:
        for part, lines in self.assembly.adc.get(pin, ()):
            if lines.items() <= self.assembly.levels.items():
                return part.convert()
        return 0

    def spi_transfer(self, bus: Id, data: bytes) -> bytes:
        for chip, select in self.assembly.spi.get(bus, ()):
            if not self.assembly.levels[select] and chip.powered and not chip.dead and data:
                return chip.transfer(data)
        return b"\xff" * len(data)

    def i2c_write(self, bus: Id, address: int, data: bytes, stop: bool = True) -> None:
        if self._processor.spiking:
            self._maybe_pause()
        if not self._resetting:
            self._i2c[bus].write(address, data, stop)

    def i2c_read(self, bus: Id, address: int, count: int) -> bytes:
        return self._i2c[bus].read(address, count)

    def i2c_stream(self, bus: Id, address: int) -> Iterator[int]:
        return self._i2c[bus].stream(address)

    def uart_write(self, bus: Id, data: bytes) -> None:
        if bus == self._link_bus:
            self._obc.receive(data, self.now_s)
        elif receive := getattr(self.assembly.uart.get(bus), "receive", None):
            receive(data)

    def uart_read(self, bus: Id) -> bytes:
        if bus == self._link_bus:
            return self._obc.transmit(self.now_s)
        return self.assembly.uart[bus].output() if bus in self.assembly.uart else b""

    def watchdog_arm(self, timeout_ms: int) -> None:
        self._watchdog_us = int(timeout_ms * 1000 / (_STM32_WATCHDOG_SPEED if self._stm32 else 1))
        self.watchdog_feed()

    def watchdog_feed(self) -> None:
        self._watchdog_deadline_us = self.now_us + self._watchdog_us

    def disconnect_external_watchdog(self) -> None:
        self._external_us = self._external_deadline_us = math.inf

    def flash_written(self) -> None:
        self.flash_writes_with_coils_on += self.coils_on()
        if self._stm32 and not self._resetting:
            for sector in ("data", "directory"):
                self._erased = sector
                self._run_until(self.now_us + _SECTOR_US)
            self._erased = ""

    def backup_read(self) -> int:
        return self._backup

    def backup_write(self, value: int) -> None:
        if not self._resetting:
            self._backup = value

    def reboot(self) -> None:
        """Released pins go to the levels of their pull resistors. Parts on a bus keep their state."""
        self._watchdog_us = self._watchdog_deadline_us = math.inf
        self._booting, self._resetting = True, False
        for pin in self.assembly.pwm:
            self.pwm_write(pin, 0.0)
        for pin in self.assembly.levels:
            self._set_level(pin, int(pin in self.assembly.pulled_up))
        self._external_deadline_us = math.inf
        self._run_until(self.now_us + _BOOT_US)
        while self._processor.dead:
            self._backup = 0
            self._run_until(self._next_event_us)
            if not self._processor.dead:
                self._run_until(self.now_us + _BOOT_US)
        self._booting = False
        self._pulse_external_watchdog(1)

    def _run_until(self, end_us: float) -> None:
        """Lets time pass through every event on the way."""
        while True:
            self._next_event_us = min(self._faults.next_us(), self._end_us, self._external_deadline_us)
            due_us = min(self._next_event_us, self._watchdog_deadline_us)
            if due_us > end_us:
                self.now_us = max(self.now_us, int(end_us))
                return
            self.now_us = max(self.now_us, int(due_us))
            if self.now_us >= self._end_us:
                raise Finished
            if self.now_us >= self._watchdog_deadline_us:
                self._reset("watchdog")
            if self.now_us >= self._external_deadline_us:
                self._reset("power")
            fault = self._faults.apply_next()
            if fault and fault.device == "processor" and not self._booting:
                if fault.kind == "stuck":  # The pins stay as they are, and no timer fires.
                    end_us = max(end_us, (fault.until_s or math.inf) * self._us_per_s)
                elif fault.kind != "spike":
                    self._reset("power")

    def _reset(self, cause: str) -> NoReturn:
        erased, self._erased, self._resetting = self._erased, "", True
        raise Reset(cause, erased)

    def _maybe_pause(self) -> None:
        if self._processor.rng.random() < _PAUSE_CHANCE:
            self._run_until(self.now_us + _PAUSE_US)

    def _set_level(self, pin: Id, level: int) -> None:
        self.assembly.levels[pin] = level
        for output in self.assembly.outputs.get(pin, ()):
            output(level)

    def _pulse_external_watchdog(self, level: int) -> None:
        if level:
            self._external_deadline_us = self.now_us + self._external_us
            self._next_event_us = min(self._next_event_us, self._external_deadline_us)

    def coil_switched(self, device: str, direction: int) -> None:
        self.recent_edges.append((self.now_s, device, direction))
        if self.now_us < self._sample_end_us:
            self._check_overlap()

    def coil_changed(self) -> None:
        dipole = [0.0, 0.0, 0.0]
        for axis, coils in enumerate(self.coils):
            for coil in coils:
                dipole[axis] += coil.dipole_A_m2
        self.plant_now().set_dipole(tuple(dipole))

    def sampled(self, duration_us: int) -> None:
        edges = self.recent_edges
        if self.now_us - self._sample_end_us > _SAME_SAMPLE_US or edges[-1][1] != "sample":
            edges.append((self.now_s, "sample", 1))
            self._sample_spoilt = False
        else:
            edges.pop()
        self._sample_end_us = self.now_us + duration_us
        edges.append((self._sample_end_us / self._us_per_s, "sample", 0))
        self._check_overlap()

    def _check_overlap(self) -> None:
        if not self._sample_spoilt and self.coils_on():
            self._sample_spoilt = True
            self.overlaps += 1
