"""What the pytest fixtures hand out. Keyword arguments are scenario keys, merged over the scenario's own."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from adcs.params import storage
from adcs_sim.runtimes.loader import Sandbox
from adcs_sim.runtimes.sources import Modules
from adcs_sim.scenario import load
from adcs_sim.simulation import fly, wire_up
from adcs_sim.truth.plant import Truth


class Flown:
    def __init__(
        self, scenario: str, out: Path, modules: Modules | None = None, runtime: str = "cpython", **keys: Any
    ) -> None:
        self.out = out
        self.summary = fly(load(scenario, keys), out, runtime=runtime, modules=modules)
        # The firmware survives an exception by falling back to B-dot, which would let a broken law pass its test.
        raised = [event["detail"] for event in self.summary["events"] if event["name"] == "exception"]
        if raised:
            raise AssertionError(f"the firmware raised {raised[0]}")

    @cached_property
    def trace(self) -> pd.DataFrame:
        return pd.read_csv(self.out / "trace.csv", index_col="t_s")


class Board:
    def __init__(self, scenario: str = "autonomous", modules: Modules | None = None, **keys: Any) -> None:
        loaded = load(scenario, keys)
        _, self.wires = wire_up(loaded, lambda t_s, name, packet: None, modules)
        self.wires.disconnect_external_watchdog()  # Nothing runs that would feed it.
        self.name, self.flash = loaded.board, storage.files("params", loaded.parameters())
        self.load = Sandbox(self.wires, self.name, self.flash, modules=modules).load
        self.params = self.load("adcs.params").Parameters()
        self.params.load()
        self.hardware = self.load("adcs.devices.hardware").Hardware(self.load("board"), self.params)

    def sleep(self, duration_s: float) -> None:
        self.load("time").sleep_ms(round(duration_s * 1000))

    def truth(self) -> Truth:
        return self.wires.plant_now().truth()
