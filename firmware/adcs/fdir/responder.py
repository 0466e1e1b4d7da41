"""The only code that isolates a part or changes a sign. A parameter enables each response, and `Status` keeps it."""

from adcs.devices import COILS
from adcs.devices.coils import Coils
from adcs.devices.device import Device
from adcs.fdir import limits
from adcs.maths import Vector
from adcs.models.clock import Clock
from adcs.params import Parameters
from adcs.state import Status

# Coil signs to try, one for each spin-up. Step 0 is normal flight. Step 1 only replaces the safe law by plain B-dot.
# Step 2 is for coils, or a magnetometer, all wired backwards. The rest leave one coil out, since two still detumble.
_SIGN_SEARCH = ((1, 1, 1), (1, 1, 1), (-1, -1, -1), (0, 1, 1), (1, 0, 1), (1, 1, 0))


class Responder:
    def __init__(self, params: Parameters, status: Status, clock: Clock) -> None:
        self._params, self._status, self._clock = params, status, clock
        self._wait_s: dict[str, int] = {}  # by device, before its next retry
        self._backoff_s: dict[str, int] = {}  # that wait when it was last isolated
        self._probation_end_s: dict[str, int] = {}
        self._declined: set[str] = set()
        self._unreachable = [0, 0, 0]  # coil drivers on each axis
        self._silent_axes: set[str] = set()  # on which that is all of them
        self.configure()

    def configure(self) -> None:
        """After a change of parameters. A device that has been turned off is no longer counted as isolated."""
        for name in tuple(self._status.lost):
            if not getattr(self._params, name + "_enabled"):
                self._status.lost.discard(name)
        self._set_search_step(self._status.sign_search_step if self._step_allowed(self._status.sign_search_step) else 1)

    def isolate_device(self, device: Device, reason: str) -> None:
        """Stops a sensor or wheel until its next retry."""
        name, now_s = device.name, self._clock.uptime_s
        first_s, longest_s, longest_backoff_s = limits.BY_KIND[device.kind][2:]
        if name in self._status.lost:
            self._wait_s[name] = max(min(2 * self._wait_s[name], longest_s), self._wait_s[name])
        elif self._isolate(name, reason, "isolate_wheels" if device.kind == "wheel" else "isolate_sensors"):
            # A reversed sensor agrees with the others at rest and passes every retry, so relapses back off further.
            relapsed = now_s < self._probation_end_s.get(name, 0)
            backoff_s = min(4 * self._backoff_s[name], longest_backoff_s) if relapsed else first_s
            self._wait_s[name] = self._backoff_s[name] = backoff_s
        else:
            return
        device.retry_s = now_s + self._wait_s[name]
        device.stop()

    def restore(self, name: str) -> None:
        self._status.lost.discard(name)
        self._probation_end_s[name] = self._clock.uptime_s + limits.RELAPSE_S
        self._status.event("device_recovered", name)

    def reverse(self, name: str) -> bool:
        """Flies a device with its sign changed. False if that response is disabled."""
        parameter = "reverse_magnetometer" if name == "magnetometer" else "reverse_%ss" % name.split("_")[0]
        if not self._enabled(parameter, name + ": reversed"):
            return False
        self._change_sign(name)
        if name == "magnetometer":  # Every coil may have been reversed to make up for it.
            self._undo_coil_signs()
            self.end_sign_search()
        return True

    def check_coil_drivers(self, coils: Coils) -> None:
        """Isolates an axis while none of its drivers answers. One of a pair is only reported."""
        for axis in range(3):
            name, count = COILS[axis], 0
            for coil in coils.axes[axis]:
                count += coil.unreachable()
            if count == self._unreachable[axis] or not getattr(self._params, name + "_enabled"):
                continue
            self._unreachable[axis] = count
            if count == len(coils.axes[axis]):
                self._silent_axes.add(name)
                self._isolate(name, "no answer", "isolate_coils")
                continue
            if name in self._silent_axes or not count:
                self._silent_axes.discard(name)
                self.restore(name)
            if count:
                self._status.event("device_degraded", name + ": one of its two drivers gives no answer")

    def set_coil_strengths(self, strengths: Vector) -> bool:
        """Acts on a diagnosis of the three coils. True if anything has changed."""
        status, before = self._status, self._status.coil_strengths()
        for name, strength in zip(COILS, strengths):
            if not strength and name not in status.lost and getattr(self._params, name + "_enabled"):
                self._isolate(name, "gives no torque", "isolate_coils")
            elif strength and name in status.lost and name not in self._silent_axes:
                self.restore(name)
            if strength and (strength < 0) != (name in status.reversed):
                self.reverse(name)
        if self._status.coil_strengths() == before:
            return False
        self.end_sign_search()
        return True

    def search_coil_signs(self, growing: bool) -> None:
        """Safe mode spins the body up, or has stalled. One reversed coil can only stall it, so a stall skips step 2."""
        self._status.coil_signs_undone += self._undo_coil_signs()
        steps = [step for step in range(1 if growing else 3, len(_SIGN_SEARCH)) if self._step_allowed(step)]
        step = min([step for step in steps if step > self._status.sign_search_step] or [1])
        self._set_search_step(step)
        self._status.event("spin_up", "B-dot, with coil signs %d %d %d" % _SIGN_SEARCH[step])

    def end_sign_search(self) -> None:
        self._set_search_step(0)

    def _step_allowed(self, step: int) -> bool:
        return step < 2 or (self._params.fdir_reverse_coils if step == 2 else self._params.fdir_isolate_coils)

    def _set_search_step(self, step: int) -> None:
        status = self._status
        status.sign_search_step = step
        for axis, name in enumerate(COILS):
            sign = _SIGN_SEARCH[step][axis] if getattr(self._params, name + "_enabled") else 0
            status.coil_signs[axis] = -sign if name in status.reversed else sign

    def _undo_coil_signs(self) -> bool:
        changed = [name for name in COILS if name in self._status.reversed]
        for name in changed:
            self._change_sign(name)
        return bool(changed)

    def _change_sign(self, name: str) -> None:
        self._status.reversed ^= {name}
        self._status.event("polarity", "%s: %+d" % (name, -1 if name in self._status.reversed else 1))

    def _isolate(self, name: str, reason: str, response: str) -> bool:
        detail = "%s: %s" % (name, reason)
        if not self._enabled(response, detail):
            return False
        self._status.lost.add(name)
        self._status.event("device_lost", detail)
        return True

    def _enabled(self, response: str, finding: str) -> bool:
        """A finding whose response is disabled is reported once."""
        enabled = getattr(self._params, "fdir_" + response)
        if not enabled and finding not in self._declined:
            self._declined.add(finding)
            self._status.event("response_disabled", finding)
        return enabled
