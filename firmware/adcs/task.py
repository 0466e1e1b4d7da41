"""The ADCS as one task of another program, which keeps its own buses, link and watchdog. See docs/task.md."""

from math import degrees
from time import ticks_diff, ticks_ms, ticks_us

from adcs import Any, ModuleType
from adcs.heap import CompactImports, import_uncached

with CompactImports():
    from adcs.core.stages import Stages
    from adcs.devices.hardware import Hardware
    from adcs.link.codec import check_arguments
    from adcs.link.commands import Commands
    from adcs.maths import scale
    from adcs.params import Parameters
    from adcs.state import Status

_TELECOMMANDS = import_uncached("adcs.link.dictionary").TELECOMMANDS


class Task:
    def __init__(self, board: ModuleType, parameters: dict | None = None, **buses: dict[int, Any]) -> None:
        """`parameters` go over those on flash. `i2c`, `spi` and `uart` each map a bus's number to the open bus."""
        for kind in buses:
            if kind not in ("i2c", "spi", "uart"):
                raise ValueError("%s: expected i2c, spi or uart" % kind)
        params, status = Parameters(), Status()
        refused = params.load()
        if refused:
            status.event("parameters_refused", " ".join(refused))
        status.remembered = import_uncached("adcs.params.learnt").load()
        for name, value in (parameters or {}).items():
            params.set(name, value)
        given = {(kind, number): bus for kind in buses for number, bus in buses[kind].items()}
        with CompactImports():
            stages = self._stages = Stages(Hardware(board, params, given), params, status)
            stages.attempt(Stages.load_autopilot)
        self._commands = Commands(params, stages.clock, stages.goals, status, None)
        stages.clock.ticks_ms = ticks_ms()
        self.stop()

    def step(self) -> int:
        """Does what is due, and returns the milliseconds until the next call. An early or late call does no harm."""
        try:
            wait_ms = self._stages.scheduler.step()
        except Exception as error:
            self._stages.fall_back(error)
            self.stop()
            return 0
        if not wait_ms:
            self._cycle()
        return wait_ms

    async def run(self) -> None:
        """Steps under `asyncio` until it is cancelled."""
        import asyncio

        try:
            while True:
                await asyncio.sleep(self.step() / 1000)
        finally:
            self.stop()

    def stop(self) -> None:
        """Turns the coils off until `step` is called again. The wheels keep their speeds."""
        self._stages.scheduler.begin()

    def set_mode(self, mode: str) -> None:
        self.command("set_mode", mode=mode)

    def set_time(self, unix_s: int, ms: int = 0) -> None:
        self.command("set_time", unix_s=unix_s, ms=ms)

    def command(self, name: str, **arguments: object) -> Any:
        """Any telecommand but `reboot`. Returns its answer, if it has one; ValueError says why it is refused."""
        if name not in _TELECOMMANDS or name == "reboot":
            raise ValueError("no command is named %s" % name)
        if name == "set_time" and "at_ticks_ms" not in arguments:
            arguments["at_ticks_ms"] = ticks_ms()  # The time is that of this call, and not of the last sample.
        checked = check_arguments(_TELECOMMANDS[name][1:], arguments)
        if name in ("save_parameters", "learning"):  # Writing to flash masks the timers that switch the coils off.
            self.stop()
        answer = self._commands.dispatch(name, checked)
        return answer and answer[-1]

    def state(self) -> dict[str, Any]:
        """An estimate that is not known is None."""
        status, state = self._stages.status, self._stages.autopilot and self._stages.autopilot.state
        return {
            "mode": status.mode,
            "limit": status.limit,
            "attitude": state.attitude if state and state.attitude_known else None,
            "rate_deg_s": scale(state.rate_rad_s, degrees(1)) if state and state.rate_known else None,
            "lost": sorted(status.lost),
            "overruns": status.overruns,
            "cycle_us": status.cycle_us,
        }

    def events(self) -> list[tuple[str, str]]:
        """The name and detail of each event since the last call."""
        status = self._stages.status
        events, status.events = status.events, []
        return events

    def _cycle(self) -> None:
        """The sample is taken in one piece, so that no other task can come between it and its time stamp."""
        stages, started_us = self._stages, ticks_us()
        sensed = stages.attempt(Stages.sense)
        stages.attempt(Stages.apply_parameters)
        stages.attempt(Stages.run_gnc)
        checked = stages.attempt(Stages.check_health)
        if not (stages.attempt(Stages.plan_coils) and sensed and checked):
            self.stop()
        stages.status.cycle_us = ticks_diff(ticks_us(), started_us)
