"""The optional sensors: read when a mode wants them, checked, and turned into body axes."""

from time import ticks_diff

from adcs.health import limits
from adcs.maths import conjugate, dot, multiply, normalise, rotate, unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adcs.health.device import Device
    from adcs.params import Parameters
    from adcs.state import State

NAMES = ("gyro", "sun_sensor", "nadir_sensor", "star_tracker")
_PARAMETERS = [(name + "_enabled", name + "_mounting") for name in NAMES]
_TELLING_COSINE = 0.2


class Sensors:
    def __init__(self, params: "Parameters", devices: "list[Device]") -> None:
        self._params = params
        self.devices = devices
        self._last: list[Any] = [None] * len(NAMES)
        self._read: list[Device] = []
        self._opposed = 0

    def sense(self, state: "State", wanted: "tuple[str, ...]", sample_ms: int, uptime_s: int) -> None:
        self._read.clear()
        readings = [self._reading(i, wanted, sample_ms, uptime_s) for i in range(len(NAMES))]
        state.gyro_rad_s, state.sun, state.nadir, state.star = readings

    def _reading(self, index: int, wanted: "tuple[str, ...]", sample_ms: int, uptime_s: int) -> "Any":
        device, (enabled, mounting) = self.devices[index], _PARAMETERS[index]
        if not device.ready(getattr(self._params, enabled), device.name in wanted, uptime_s):
            return None
        try:
            value = device.driver.read()
        except OSError as error:
            device.no_answer(error)
            return None
        if value is None:
            if device.silent:
                device.good()
            return None
        if value == self._last[index]:
            device.bad("frozen")
            return None
        self._last[index] = value
        self._read.append(device)
        to_body = getattr(self._params, mounting)
        if device.name == "gyro":
            return rotate(to_body, value)
        age_s = ticks_diff(sample_ms, device.driver.captured_ms) / 1000
        if device.name == "star_tracker":
            return normalise(multiply(value, conjugate(to_body))), age_s
        return rotate(to_body, value), age_s

    def field_opposed(self, state: "State", sky: "Any", verdicts: "dict[str, bool]", coils_reversed: bool) -> bool:
        """Whether the field keeps making the opposite angle with a camera's direction to the one that the models give.

        A filter misled by the field drops the cameras, so they are still heard if every coil seems reversed too.
        """
        if verdicts.get("magnetometer") and (verdicts.get("sun_sensor") or verdicts.get("nadir_sensor")):
            self._opposed = max(self._opposed - 1, 0)
        elif state.field_fresh:
            for name, seen, model, sign in (
                ("sun_sensor", state.sun, sky.sun, 1),
                ("nadir_sensor", state.nadir, sky.position_km, -1),
            ):
                if seen and model and (coils_reversed or name not in state.lost):
                    modelled = sign * dot(unit(model), unit(sky.field_T))
                    if abs(modelled) > _TELLING_COSINE:
                        opposed = abs(dot(seen[0], unit(state.field_T)) + modelled) < 0.25 * abs(modelled)
                        self._opposed = self._opposed + 1 if opposed else max(self._opposed - 3, 0)
        if self._opposed < limits.OPPOSED_READINGS:
            return False
        self._opposed = 0
        return True

    def judge(self, verdicts: "dict[str, bool]") -> None:
        """By whether the attitude filter believed this cycle's readings. Where it had no say, an answer is enough."""
        for device in self._read:
            if verdicts.get(device.name, True):
                device.good()
            else:
                device.bad("disagrees with the other sensors")
