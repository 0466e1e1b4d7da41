"""Starts and ends a scenario's faults at their times."""

import heapq
import math
from collections.abc import Callable, Sequence

from adcs_sim.parts.base import Part
from adcs_sim.parts.fault import Fault

_SPIKE_EVERY_US = 60_000_000
# At one instant, a fault ends before the next begins.
_END, _BEGIN, _REPEAT = range(3)


class FaultSchedule:
    def __init__(self, faults: Sequence[Fault], struck_by: Callable[[Fault], list[Part]], us_per_s: float) -> None:
        self._faults = faults
        self._struck = [struck_by(fault) for fault in faults]
        self._active: set[int] = set()
        self._events = sorted(
            (round(t_s * us_per_s), event, index)
            for index, fault in enumerate(faults)
            for event, t_s in ((_BEGIN, fault.at_s), (_END, fault.until_s and max(fault.until_s, fault.at_s + 2e-6)))
            if t_s is not None and self._struck[index]
        )

    def next_us(self) -> float:
        return self._events[0][0] if self._events else math.inf

    def apply_next(self) -> Fault | None:
        """Applies the event that is due at `next_us`. Returns the fault, if this began one."""
        now_us, event, index = heapq.heappop(self._events)
        fault = self._faults[index]
        if event == _BEGIN:
            self._active.add(index)
        elif event == _END:
            self._active.discard(index)
        if fault.kind == "spike" and index in self._active:
            heapq.heappush(self._events, (now_us + _SPIKE_EVERY_US, _REPEAT, index))
        for part in self._struck[index]:
            part.before_fault()
            if fault.kind == "spike":
                part.spike_due = index in self._active
            was_dead = part.dead
            self._combine(part)
            if (fault.kind == "reset" and event == _BEGIN) or (was_dead and not part.dead):
                part.power_up()
            part.fault_changed()
        return fault if event == _BEGIN else None

    def _combine(self, part: Part) -> None:
        """Faults of one part may overlap."""
        active = [self._faults[index] for index in sorted(self._active) if part in self._struck[index]]
        kinds = [fault.kind for fault in active]
        part.dead, part.stuck, part.spiking = "dead" in kinds, "stuck" in kinds, "spike" in kinds
        gains = [fault.gain for fault in active if fault.gain is not None]
        part.gain = math.prod(gains, start=-1.0 if "reversed" in kinds else 1.0)
