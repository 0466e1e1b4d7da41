"""Builds a simulated part for each one that is fitted, and connects it as its row of the board's PARTS says."""

import importlib
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from adcs.devices import parts as board_parts
from adcs_sim.errors import InputError
from adcs_sim.parts.base import Part, Site, World
from adcs_sim.parts.cubesense import Camera, CubeSense
from adcs_sim.parts.fault import FAULT_KINDS, Fault
from adcs_sim.parts.i2c_bus import TCA9548A, I2CBus, Segment
from adcs_sim.parts.mcp23017 import MCP23017
from adcs_sim.runtimes.sources import SIMULATED_PARTS, Modules, text
from adcs_sim.wires import Id
from adcs_sim.wiring.board import load_board, spec_of


class Assembly:
    def __init__(self, scenario: Any, world: World, rng: np.random.Generator, modules: Modules | None) -> None:
        self.board, fitted = load_board(scenario.board, scenario, modules)
        self.parts: dict[str, list[Any]] = defaultdict(list)  # by device
        self.levels: dict[Id, int] = {}  # of the pins that the processor may drive
        self.pulled_up: set[Id] = set()  # The others are pulled down.
        self.outputs: dict[Id, list[Callable[[int], None]]] = defaultdict(list)
        self.inputs: dict[Id, Callable[[], int]] = {}
        self.pwm: dict[Id, list[Any]] = defaultdict(list)
        # The parts on each ADC pin, with the levels that select each.
        self.adc: dict[Id, list[tuple[Any, dict[Id, int]]]] = defaultdict(list)
        self.spi: dict[Id, list[tuple[Any, Id]]] = defaultdict(list)  # parts, with their select pins
        self.uart: dict[Id, Any] = {}
        self.i2c: dict[Id, I2CBus] = {}
        self.expanders: list[MCP23017] = []
        self._world = world
        # A stream for every device, fitted or not, so that leaving one out changes no other's noise.
        self._streams = dict(zip(FAULT_KINDS, rng.spawn(len(FAULT_KINDS)), strict=True))
        self.parts["processor"].append(Part(self._site("processor")))
        for device, driver, wirings in fitted:
            make = Camera if driver == "CubeSense" else _simulated(driver, modules or {})
            for number, wiring in enumerate(wirings):
                site = Site(
                    world, self._streams[device], device, spec_of(scenario, device), wiring, number, len(wirings)
                )
                try:
                    self.parts[device].append(make(site))
                    self._connect(self.parts[device][-1], site)
                except (AttributeError, TypeError) as error:
                    raise InputError(
                        f"{SIMULATED_PARTS}{driver.lower()}: cannot stand for {device}: {error}"
                    ) from error
        for _, _, wiring in board_parts.table(self.board):  # A bus with nothing on it still has its pull-ups.
            if "i2c" in wiring and not set(wiring["i2c"][1:]) & {*self.outputs, *self.inputs}:
                self._bus(wiring["i2c"])

    def struck_by(self, fault: Fault) -> list[Part]:
        """A fault of a device that is not fitted strikes nothing, but one that names a part must find it."""
        found: list[Any] = self.parts.get(fault.device, [])
        if fault.device == "i2c":
            found = [bus for number, bus in self.i2c.items() if fault.bus in (None, number)]
        if fault.channel is not None:
            found = [mux.channels[fault.channel] for bus in found for mux in bus.muxes]
        if fault.index is not None:
            found = found[fault.index : fault.index + 1]
        named = [key for key in ("index", "channel", "bus") if getattr(fault, key) is not None]
        if named and not found:
            raise InputError(f"fault: {named[0]}: the spacecraft has no {fault.device} {getattr(fault, named[0])}")
        return found

    def _site(self, device: str) -> Site:
        return Site(self._world, self._streams[device], device)

    def _connect(self, part: Any, site: Site) -> None:
        wiring = site.wiring
        for number, pin in enumerate(wiring.get("pins", ())):
            self._drive(pin, partial(part.set_input, number))
        if "pwm" in wiring:
            self.pwm[wiring["pwm"]].append(part)
        if "spi" in wiring:
            self.spi[wiring["spi"][0]].append((part, wiring["select"]))
            self._drive(wiring["select"], part.set_select, pulled_up=True)
        if "ready" in wiring:
            self.inputs[wiring["ready"]] = part.ready
        if "power" in wiring:
            self._drive(wiring["power"], part.set_power)
        if "uart" in wiring:
            self.uart[wiring["uart"][0]] = part
        if "adc" in wiring:
            lines = {pin: wiring["channel"] >> bit & 1 for bit, pin in enumerate(wiring.get("lines", ()))}
            self.levels |= dict.fromkeys(lines, 0)
            self.adc[wiring["adc"]].append((part, lines))
        loads = [part]
        if "i2c" in wiring:
            segment = self._segment(wiring)
            loads += [segment] if "mux" in wiring else []
            if isinstance(part, Camera):
                segment.nodes.setdefault(wiring["address"], CubeSense(site)).cameras[wiring["camera"]] = part
            else:
                segment.nodes[wiring["address"]] = part
        for load in loads if "supply" in wiring else ():
            self._switch(wiring["supply"], load)

    def _drive(self, pin: Id, output: Callable[[int], None], pulled_up: bool = False) -> None:
        self.outputs[pin].append(output)
        self.levels[pin] = int(pulled_up)
        if pulled_up:
            self.pulled_up.add(pin)

    def _bus(self, pins: tuple) -> I2CBus:
        number, scl, sda = pins
        if number not in self.i2c:
            bus = self.i2c[number] = I2CBus(self._site("i2c"))
            self._drive(scl, bus.set_scl, pulled_up=True)
            self.inputs[sda] = bus.sda
        return self.i2c[number]

    def _segment(self, wiring: Any) -> Segment:
        bus = self._bus(wiring["i2c"])
        if "mux" not in wiring:
            return bus
        address, reset = wiring["mux"]
        if address not in bus.nodes:
            mux = bus.nodes[address] = TCA9548A(self._site("i2c"), bus)
            bus.muxes.append(mux)
            if reset is not None:
                self._drive(reset, mux.set_reset, pulled_up=True)
        return bus.nodes[address].channels[wiring["channel"]]

    def _switch(self, switch: Any, load: Part) -> None:
        load.set_supply(0)
        if not isinstance(switch, tuple):
            self._drive(switch, load.set_supply)
            return
        (pins, address, reset), pin = switch
        nodes = self._bus(pins).nodes
        if address not in nodes:
            self.expanders.append(nodes.setdefault(address, MCP23017(self._site("i2c"))))
            if reset is not None:
                self._drive(reset, nodes[address].set_reset, pulled_up=True)
        nodes[address].outputs[pin].append(load.set_supply)


def _simulated(driver: str, modules: Modules) -> Any:
    """The class of the driver's name, in the module of its name."""
    name = SIMULATED_PARTS + driver.lower()
    path = modules.get(name)
    if not path:
        if driver.lower() not in board_parts.BUNDLED.split():
            raise InputError(f"the driver {driver} has no simulated part; expected --module {name}=FILE")
        return getattr(importlib.import_module(name), driver)
    members: dict[str, Any] = {"__name__": name}
    try:
        exec(compile(text(Path(path)), path, "exec"), members)
    except Exception as error:
        raise InputError(f"{path}: expected a simulated part, but it raised {error!r}") from error
    if driver not in members:
        raise InputError(f"{path}: expected a class named {driver}")
    return members[driver]
