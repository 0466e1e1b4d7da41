"""The simulated on-board computer. It knows the board only by its telemetry, and steers it only by telecommand."""

from collections import deque
from collections.abc import Callable
from datetime import datetime
from typing import Any

from adcs.link.framing import SEQUENCE_MASK
from adcs_sim.ground.packets import TICKS_PERIOD_MS, Decoder, encode_command, time_arguments

_TIME_REFRESH_S = 3600.0
_RETRY_REFUSED_S = 600.0
_WINDOW_BYTES = 200  # Unanswered bytes at a time: less than a board's receive buffer.
_PATIENCE_CYCLES = 3


class OnBoardComputer:
    """Supplies time and orbit whenever the board lacks them, and sends each command until it is answered.

    The ack that reaches `on_packet` also holds the `args` that were sent, and `scheduled`: whether it answers one of
    `commands`.
    """

    def __init__(
        self,
        start: datetime,
        elements: dict[str, Any] | None,
        commands: list[tuple[float, str, dict[str, Any]]],
        on_packet: Callable[[float, str, dict[str, Any]], None],
        sends_time: bool = True,
        sends_orbit: bool = True,
    ) -> None:
        self._start_unix_s = start.timestamp()
        self._elements = elements if sends_orbit else None
        self._schedule = deque(sorted(commands, key=lambda command: command[0]))
        self._on_packet = on_packet
        self._sends_time = sends_time
        self._decoder = Decoder()
        self._stamp: tuple[float, int] | None = None  # t_s and ticks_ms of the latest state packet.
        self._time_due_s = self._orbit_due_s = 0.0
        self._upkeep: dict[str, dict[str, Any]] = {}
        self._unanswered: dict[int, tuple[str, dict[str, Any], bool]] = {}
        self._cycles_waited = 0
        self._sequence = 0

    def receive(self, data: bytes, t_s: float) -> None:
        for name, packet in self._decoder.feed(data):
            if name == "state":
                self._on_state(packet, t_s)
            elif name == "ack":
                _, packet["args"], packet["scheduled"] = self._unanswered.pop(
                    packet["command_sequence"], ("", {}, False)
                )
                self._cycles_waited = 0
                if packet["command"] == "set_orbit" and packet["accepted"]:
                    self._orbit_due_s = t_s
                    if self._elements:
                        self._elements = packet["args"] or self._elements  # After a reset, resend the newest.
            self._on_packet(t_s, name, packet)

    def transmit(self, t_s: float) -> bytes:
        """The bytes due by `t_s`. Nothing goes out before the board is heard, or while answers are awaited."""
        if self._stamp is None or self._unanswered:
            return b""
        data = b""
        while self._upkeep:
            data += self._send(*self._upkeep.popitem(), scheduled=False)
        while self._schedule and self._schedule[0][0] <= t_s:
            _, name, args = self._schedule[0]
            if data and len(data) + len(encode_command(name, args)) > _WINDOW_BYTES:
                break
            self._schedule.popleft()
            data += self._send(name, args, scheduled=True)
            if name == "reboot":
                self._stamp = None
                break
        return data

    def _send(self, name: str, args: dict[str, Any], scheduled: bool) -> bytes:
        self._sequence = self._sequence + 1 & SEQUENCE_MASK
        self._unanswered[self._sequence] = (name, args, scheduled)
        self._cycles_waited = 0
        return encode_command(name, args, self._sequence)

    def _on_state(self, state: dict[str, Any], t_s: float) -> None:
        if self._was_reset(t_s, state["ticks_ms"]):
            # Even a time that the board calls valid may rest on a stamp from before the reset.
            self._time_due_s = self._orbit_due_s = t_s
        self._stamp = (t_s, state["ticks_ms"])
        if self._unanswered:
            self._cycles_waited += 1
            if self._cycles_waited < _PATIENCE_CYCLES:
                return
            self._take_back_unanswered(t_s)
        if self._elements and not state["orbit_valid"] and t_s >= self._orbit_due_s:
            self._upkeep["set_orbit"] = self._elements
            self._orbit_due_s = t_s + _RETRY_REFUSED_S
        if self._sends_time and (t_s >= self._time_due_s or not state["time_valid"]):
            self._upkeep["set_time"] = time_arguments(self._start_unix_s + t_s, state["ticks_ms"])
            self._time_due_s = t_s + _TIME_REFRESH_S

    def _was_reset(self, t_s: float, ticks_ms: int) -> bool:
        if self._stamp is None:
            return True
        drift_ms = (ticks_ms - self._stamp[1]) % TICKS_PERIOD_MS - (t_s - self._stamp[0]) * 1000
        return abs(drift_ms) > 100

    def _take_back_unanswered(self, t_s: float) -> None:
        for name, args, scheduled in reversed(self._unanswered.values()):
            if not scheduled:
                self._time_due_s = self._orbit_due_s = t_s
            elif name != "reboot":  # Its answer may have gone down with the board; a second one could loop.
                self._schedule.appendleft((t_s, name, args))
        self._unanswered.clear()
