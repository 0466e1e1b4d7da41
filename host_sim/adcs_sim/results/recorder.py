"""Listen to the board's telemetry, and keep beside it what was true: the trace, and the stuff of the summary."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any, TextIO

import numpy as np

from adcs.params.table import PARAMETERS
from adcs_sim.ground.packets import TICKS_PERIOD_MS
from adcs_sim.results import consistency, trace
from adcs_sim.results.requirements import Requirements
from adcs_sim.scenario import Scenario
from adcs_sim.truth.plant import Plant
from adcs_sim.truth.targets import AXIS_PARAMETERS, Aim
from adcs_sim.wiring.harness import Harness

_CHUNK_CYCLES = 1024
_MOST_EVENTS = 20_000
_ROUTINE_EVENTS = ("boot", "mode", "limit")


class Recorder:
    harness: Harness  # set once it exists: it is built around the computer that calls `on_packet`

    def __init__(self, scenario: Scenario, plant: Plant, file: TextIO | None) -> None:
        self._scenario, self._plant, self._file = scenario, plant, file
        self._requirements = Requirements(scenario)
        parameters = {row[0]: row[2] for row in PARAMETERS} | scenario.parameters()
        self._aim = self._aim_at_boot = self._aim_as_deployed = Aim(*(parameters[name] for name in AXIS_PARAMETERS))
        self._cycles: list[trace.Cycle] = []
        self._coil_times_s: list[tuple[float, ...]] = []
        self._stamp = (0.0, 0)
        self._sigma_deg = math.nan
        self._alarms: Counter[str] = Counter()  # since the latest state packet
        self._all_alarms = Counter(fault_events=0, fall_backs=0)
        self._ratio_counts = np.zeros(consistency.BINS, int)
        self._mode = ""
        self._mode_changes: list[dict[str, Any]] = []
        self._events: list[dict[str, Any]] = []
        self._commands: list[dict[str, Any]] = []
        self._warnings = dict.fromkeys(scenario.warnings())
        self._slicing: list[tuple[float, str, int]] = []
        self._coils_in_slicing = self._cycle_count = self._total_us = self._worst_us = 0
        if file:
            file.write(trace.HEADER)

    def on_packet(self, t_s: float, name: str, packet: dict[str, Any]) -> None:
        # A tick counter that jumps means a reset, in which the board forgot its target, sigma and unsaved parameters.
        ticks_ms = packet["ticks_ms"]
        if abs((ticks_ms - self._stamp[1]) % TICKS_PERIOD_MS - (t_s - self._stamp[0]) * 1000) > 500:
            self._aim, self._sigma_deg = self._aim_at_boot, math.nan
        self._stamp = (t_s, ticks_ms)
        if name == "state":
            self._on_state(t_s, packet)
        elif name == "uncertainty":
            self._sigma_deg = packet["sigma_deg"]
        elif name == "ack":
            self._on_ack(t_s, packet)
        elif name == "status" and packet["deployed_parameters"] and self._aim is self._aim_at_boot:
            self._aim = self._aim_as_deployed  # Repeated resets have set the saved parameters aside.
        elif name == "status" and packet["bench"] and not self._scenario.bench:
            self._warnings["bench_field_uT is set, so the firmware ignores the orbit and the field model"] = None
        elif name == "event":
            self._on_event(t_s, packet["name"], packet["detail"])

    def finish(self, flown_s: float) -> dict[str, Any]:
        """Write the last rows, and return this side of the summary."""
        self._close_cycle()
        self._flush()
        if not self._cycle_count:
            self._warnings["the firmware sent no telemetry"] = None
        return {
            "mode_changes": self._mode_changes,
            "events": self._events,
            **self._all_alarms,
            "error_over_sigma_counts": self._ratio_counts.tolist(),
            "commands": self._commands,
            "requirements": self._requirements.results(flown_s),
            "warnings": list(self._warnings),
            "cycles": self._cycle_count,
            "cycle_us": {"mean": self._total_us / max(self._cycle_count, 1), "worst": self._worst_us},
            "slicing": [list(edge) for edge in self._slicing],
        }

    def _on_event(self, t_s: float, name: str, detail: str) -> None:
        # A mode event gives a reason after the mode's name only if the firmware, and not the ground, chose that mode.
        fell_back = name == "mode" and detail.startswith("safe:") and self._mode in ("nominal", "imaging")
        for counter in (self._alarms, self._all_alarms):
            counter.update(fault_events=int(name not in _ROUTINE_EVENTS), fall_backs=int(fell_back))
        if len(self._events) < _MOST_EVENTS:
            self._events.append({"t_s": t_s, "name": name, "detail": detail})
        else:
            self._warnings[f"only the first {_MOST_EVENTS} events are kept"] = None

    def _on_state(self, t_s: float, state: dict[str, Any]) -> None:
        self._close_cycle()
        if len(self._cycles) >= _CHUNK_CYCLES:
            self._flush()
        self._plant.advance(t_s)
        self._cycles.append(
            trace.Cycle(self._plant.snapshot().copy(), state, self._aim, self._sigma_deg, **self._alarms)
        )
        self._alarms.clear()
        self._cycle_count += 1
        self._total_us += state["cycle_us"]
        self._worst_us = max(self._worst_us, state["cycle_us"])
        if state["mode"] != self._mode:
            self._mode = state["mode"]
            self._mode_changes.append({"t_s": t_s, "mode": self._mode})

    def _close_cycle(self) -> None:
        """The coils are driven after a cycle's state packet, so its on-times are known only when it is over."""
        times_s = self.harness.take_coil_times_s()
        if not self._cycles:
            return
        self._coil_times_s.append(times_s)
        if (driven := 3 - times_s.count(0)) > self._coils_in_slicing:
            edges, began_s = list(self.harness.recent_edges), self._cycles[-1].truth[0]
            samples = [
                i for i, (t_s, signal, level) in enumerate(edges) if signal == "sample" and level and t_s < began_s
            ]
            if samples:
                self._coils_in_slicing, self._slicing = driven, edges[samples[-1] :]

    def _on_ack(self, t_s: float, ack: dict[str, Any]) -> None:
        name, args, accepted = ack["command"], ack["args"], bool(ack["accepted"])
        if ack["scheduled"]:
            self._commands.append(
                {"t_s": t_s, "name": name, "args": args, "accepted": accepted, "reason": ack["reason"]}
            )
        if not accepted:
            self._warnings[f"the firmware refused {name}: {ack['reason']}"] = None
        elif name == "save_parameters":
            self._aim_at_boot = Aim(**self._aim.axes())
        elif name == "load_parameters":
            loaded = self._aim_as_deployed if args.get("source", "deployed") == "deployed" else self._aim_at_boot
            self._aim = replace(self._aim, **loaded.axes())
        elif ack["scheduled"]:
            self._aim = self._aim.after(name, args)

    def _flush(self) -> None:
        cycles, coil_times_s, self._cycles, self._coil_times_s = self._cycles, self._coil_times_s, [], []
        if cycles:
            chunk = trace.Chunk(self._scenario, cycles, coil_times_s)
            self._requirements.add(chunk)
            self._ratio_counts += consistency.histogram(chunk.signals["error_over_sigma"])
            if self._file:
                self._file.write(chunk.csv())
