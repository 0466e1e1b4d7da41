"""The wiring harness: connects a board's pins and buses to the parts, and keeps the time."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from adcs.devices import COILS, SENSORS, TABLE, WHEELS
from adcs.devices.parts import find
from adcs_sim.errors import InputError
from adcs_sim.parts.base import Part
from adcs_sim.parts.coils import Coil
from adcs_sim.parts.cubesense import Camera, CubeSense
from adcs_sim.parts.cubestar import CubeStar
from adcs_sim.parts.cubewheel import CubeWheel
from adcs_sim.parts.i2c_bus import I2CBus
from adcs_sim.parts.rm3000 import RM3000
from adcs_sim.parts.rm3100 import RM3100
from adcs_sim.parts.specs import FAULT_KINDS
from adcs_sim.parts.stim300 import STIM300
from adcs_sim.runtimes import sources
from adcs_sim.wires import Finished, Id, Reset
from adcs_sim.wiring.board import load_board
from adcs_sim.wiring.faults import FaultSchedule

_BOOT_US = 1_000_000
_PAUSE_US = 20_000
_PAUSE_CHANCE = 0.03  # at each use of the wires: about one pause a cycle
_SAME_SAMPLE_US = 1000  # The RM3000 takes one sample as three measurements.


def _fitted(scenario: Any, device: str) -> bool:
    return WHEELS.index(device) in scenario.wheels.slots if device in WHEELS else getattr(scenario, device).fitted


class Harness:
    """Implements `Wires`."""

    def __init__(
        self, scenario: Any, plant: Any, obc: Any, rng: np.random.Generator, modules: sources.Modules | None = None
    ) -> None:
        self.now_us = 0
        self.overlaps = 0
        self.flash_writes_with_coils_on = 0
        self.recent_edges: deque[tuple[float, str, int]] = deque(maxlen=64)
        self._plant = plant
        self._obc = obc
        self._plant_us = -1
        self._end_us = round(scenario.duration_s * 1e6)
        self._watchdog_us = self._watchdog_deadline_us = math.inf
        self._booting = False
        self._sample_end_us = -2 * _SAME_SAMPLE_US
        self._sample_spoilt = False
        self._outputs: dict[Id, Callable[[int], None]] = {}
        self._inputs: dict[Id, Callable[[], int]] = {}
        self.parts: dict[str, Part] = {}
        # A stream for every device, fitted or not, so that leaving one out changes no other's noise.
        self._streams = dict(zip(FAULT_KINDS, rng.spawn(len(FAULT_KINDS)), strict=True))
        board = load_board(scenario.board, modules)
        try:
            self._connect(scenario, board)
        except (LookupError, TypeError, ValueError) as error:
            reason = error if isinstance(error, ValueError) else repr(error)
            raise InputError(f"{sources.board_file(scenario.board)}: cannot be wired up: {reason}") from error
        self._faults = FaultSchedule(scenario.fault, self.parts)
        self._next_event_us = 0.0

    def _connect(self, scenario: Any, board: ModuleType) -> None:
        """Puts a simulated part on the wiring of each row of the board's PARTS that the scenario fits."""
        streams, spec = self._streams, scenario.magnetometer
        self._link_bus = board.LINK_UART[0]
        self._spi_bus = self._gyro_bus = None
        self._processor = self.parts["processor"] = Part(self, streams["processor"])
        self._i2c = self.parts["i2c"] = I2CBus(self, streams["i2c"])
        self._coils = [Coil(self, streams[name], scenario.coils, i, self._push_dipole) for i, name in enumerate(COILS)]
        chip = RM3100 if spec.part == "rm3100" else RM3000
        self._magnetometer = chip(self, streams["magnetometer"], spec, self._coils, self._sampled)
        self._gyro = STIM300(self, streams["gyro"], scenario.gyro)
        for device in ("coils", *SENSORS, *WHEELS):
            if not (row := find(board, device, spec.part)):
                continue
            driver, wiring = row
            if driver in ("RM3000", "RM3100") and driver != chip.__name__:
                raise ValueError(f"PARTS has an {driver}, but the scenario's magnetometer.part is {spec.part!r}")
            if "i2c" in wiring:
                self._outputs[wiring["i2c"][1]] = self._i2c.set_scl
                self._inputs[wiring["i2c"][2]] = self._i2c.sda
            if device == "coils":
                self._connect_coils(wiring)
            elif _fitted(scenario, device):
                self.parts[device] = self._connect_part(device, wiring, scenario)

    def _connect_coils(self, wiring: dict[str, Any]) -> None:
        self._pwm_pin = wiring["pwm"]
        for name, coil, pins in zip(COILS, self._coils, wiring["pins"], strict=True):
            self.parts[name] = coil
            for bit, pin in zip((1, 2), pins, strict=True):
                self._outputs[pin] = partial(self._set_coil_input, name, coil, bit)

    def _connect_part(self, device: str, wiring: dict[str, Any], scenario: Any) -> Part:
        kind, rng = TABLE[device][1], self._streams[device]
        if kind == "field":
            self._spi_bus = wiring["spi"][0]
            self._outputs[wiring["select"]] = self._magnetometer.set_select
            self._inputs[wiring["ready"]] = self._magnetometer.ready
            return self._magnetometer
        if kind == "rate":
            self._gyro_bus = wiring["uart"][0]
            self._outputs[wiring["power"]] = self._gyro.set_power
            return self._gyro
        nodes, address = self._i2c.nodes, wiring["address"]
        if kind == "wheel":
            nodes[address] = CubeWheel(self, rng, WHEELS.index(device), address)
        elif kind == "attitude":
            nodes[address] = CubeStar(self, rng, getattr(scenario, device))
        else:
            unit: Any = nodes.setdefault(address, CubeSense(self, rng))
            camera = unit.cameras[wiring.get("camera", 0)] = Camera(self, rng, getattr(scenario, device))
            return camera
        return nodes[address]

    def plant_now(self) -> Any:
        if self._plant_us != self.now_us:
            self._plant_us = self.now_us
            self._plant.advance(self.now_us / 1e6)
        return self._plant

    def take_coil_times_s(self) -> tuple[float, float, float]:
        """The signed time for which the pins have had each coil on since the last call."""
        x, y, z = self._coils
        return (x.take_on_time_s(), y.take_on_time_s(), z.take_on_time_s())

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
        if output := self._outputs.get(pin):
            output(level)

    def pin_read(self, pin: Id) -> int:
        source = self._inputs.get(pin)
        return source() if source else 0

    def pwm_write(self, pin: Id, duty: float) -> None:
        if pin == self._pwm_pin:
            for coil in self._coils:
                coil.set_duty(duty)

    def spi_transfer(self, bus: Id, data: bytes) -> bytes:
        chip = self._magnetometer
        if bus == self._spi_bus and chip.selected and not chip.dead and data:
            return chip.transfer(data)
        return b"\xff" * len(data)

    def i2c_write(self, bus: Id, address: int, data: bytes, stop: bool = True) -> None:
        if self._processor.spiking:
            self._maybe_pause()
        self._i2c.node(address).write(data)

    def i2c_read(self, bus: Id, address: int, count: int) -> bytes:
        return self._i2c.read(address, count)

    def uart_write(self, bus: Id, data: bytes) -> None:
        if bus == self._link_bus:
            self._obc.receive(data, self.now_us / 1e6)

    def uart_read(self, bus: Id) -> bytes:
        if bus == self._link_bus:
            return self._obc.transmit(self.now_us / 1e6)
        return self._gyro.output() if bus == self._gyro_bus else b""

    def watchdog_arm(self, timeout_ms: int) -> None:
        self._watchdog_us = timeout_ms * 1000
        self.watchdog_feed()

    def watchdog_feed(self) -> None:
        self._watchdog_deadline_us = self.now_us + self._watchdog_us

    def flash_written(self) -> None:
        self.flash_writes_with_coils_on += any(coil.direction for coil in self._coils)

    def reboot(self) -> None:
        """Released pins are pulled low, except the magnetometer's select and the I2C lines, which are pulled high."""
        self._watchdog_us = self._watchdog_deadline_us = math.inf
        self._booting = True
        self.pwm_write(self._pwm_pin, 0.0)
        for name, coil in zip(COILS, self._coils, strict=True):
            self._set_coil_input(name, coil, 3, 0)
        self._magnetometer.set_select(1)
        self._gyro.set_power(0)
        self._run_until(self.now_us + _BOOT_US)
        while self._processor.dead:
            self._run_until(self._next_event_us)
            if not self._processor.dead:
                self._run_until(self.now_us + _BOOT_US)
        self._booting = False

    def _run_until(self, end_us: float) -> None:
        """Lets time pass through every event on the way."""
        while True:
            self._next_event_us = min(self._faults.next_us(), self._end_us)
            due_us = min(self._next_event_us, self._watchdog_deadline_us)
            if due_us > end_us:
                self.now_us = max(self.now_us, int(end_us))
                return
            self.now_us = max(self.now_us, int(due_us))
            if self.now_us >= self._end_us:
                raise Finished
            if self.now_us >= self._watchdog_deadline_us:
                raise Reset("watchdog")
            fault = self._faults.apply_next()
            if fault and fault.device == "processor" and not self._booting:
                if fault.kind == "stuck":  # The pins stay as they are, and no timer fires.
                    end_us = max(end_us, (fault.until_s or math.inf) * 1e6)
                elif fault.kind != "spike":
                    raise Reset("power")

    def _maybe_pause(self) -> None:
        if self._processor.rng.random() < _PAUSE_CHANCE:
            self._run_until(self.now_us + _PAUSE_US)

    def _set_coil_input(self, name: str, coil: Coil, bit: int, level: int) -> None:
        if coil.set_input(bit, level):
            self.recent_edges.append((self.now_us / 1e6, name, coil.direction))
            if self.now_us < self._sample_end_us:
                self._check_overlap()

    def _push_dipole(self) -> None:
        x, y, z = self._coils
        self.plant_now().set_dipole((x.dipole_A_m2, y.dipole_A_m2, z.dipole_A_m2))

    def _sampled(self, duration_us: int) -> None:
        edges = self.recent_edges
        if self.now_us - self._sample_end_us > _SAME_SAMPLE_US or edges[-1][1] != "sample":
            edges.append((self.now_us / 1e6, "sample", 1))
            self._sample_spoilt = False
        else:
            edges.pop()
        self._sample_end_us = self.now_us + duration_us
        edges.append((self._sample_end_us / 1e6, "sample", 0))
        self._check_overlap()

    def _check_overlap(self) -> None:
        x, y, z = self._coils
        if (x.direction or y.direction or z.direction) and not self._sample_spoilt:
            self._sample_spoilt = True
            self.overlaps += 1
