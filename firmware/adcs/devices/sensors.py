"""The optional sensors: read when a mode wants them, checked, and turned into body axes."""

from time import ticks_diff

from adcs.maths import conjugate, multiply, normalise, rotate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adcs.fdir.device import Device
    from adcs.params import Parameters
    from adcs.state import State

NAMES = ("gyro", "sun_sensor", "nadir_sensor", "star_tracker")
_PARAMETERS = [(name + "_enabled", name + "_mounting") for name in NAMES]


class Sensors:
    def __init__(self, params: "Parameters", devices: "list[Device]") -> None:
        self._params = params
        self.devices = devices
        self._last: list[Any] = [None] * len(NAMES)
        self._read: list[Device] = []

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
            if device.unresponsive:
                device.report_pass()
            return None
        if value == self._last[index]:
            device.report_fail("frozen")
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

    def monitor(self, gate_results: "dict[str, bool]") -> None:
        """By whether the attitude filter believed this cycle's readings. Where it had no say, an answer is enough."""
        for device in self._read:
            if gate_results.get(device.name, True):
                device.report_pass()
            else:
                device.report_fail("disagrees with the other sensors")
