"""Which way each coil really pulls, as far as the filters or, failing them, trial and error can tell."""

from adcs.devices import COILS
from adcs.health import limits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from adcs.estimation.rigid_body import RigidBodyFilter
    from adcs.params import Parameters

# Leaving out a sound coil does no harm, since two still detumble. The last trial is for a reversed magnetometer.
_TRIALS = ((1, 1, 1), (0, 1, 1), (1, 0, 1), (1, 1, 0), (-1, -1, -1))
_SMOOTHING_MS = 30000
_FIRST_LOOK_MS = 120000


class CoilHealth:
    def __init__(self, params: "Parameters", lost: "set[str]", event: "Callable[[str, str], None]") -> None:
        self._params, self._lost, self._event = params, lost, event
        self.polarity = [1, 1, 1]
        self.signs = [1, 1, 1]  # what to multiply each coil's duty by
        self._trial = 0
        self.forget_spin()
        self.refresh()

    def refresh(self) -> None:
        for axis in range(3):
            enabled = getattr(self._params, COILS[axis] + "_enabled")
            self.signs[axis] = self.polarity[axis] * _TRIALS[self._trial][axis] if enabled else 0

    def judge(self, running: "RigidBodyFilter") -> None:
        """From a settled filter. A dead coil is still driven, or it could never be seen to recover."""
        if self._trial:
            self._trial = 0
            self.refresh()
        self.forget_spin()
        for axis in range(3):
            gain, name = running.coil_gains[axis] * self.polarity[axis], COILS[axis]
            if gain > 2 * limits.COIL_DEAD_GAIN:
                if name in self._lost:
                    self._lost.discard(name)
                    self._event("device_recovered", name)
            elif gain < limits.COIL_DEAD_GAIN and running.covariance[12 + axis, 12 + axis] < limits.COIL_SURE_SIGMA**2:
                if gain < -limits.COIL_DEAD_GAIN:
                    self.polarity[axis] = -self.polarity[axis]
                    self.refresh()
                    self._event("coil_polarity", "%s: %+d" % (name, self.polarity[axis]))
                elif name not in self._lost:
                    self._lost.add(name)
                    self._event("device_lost", name + ": gives no torque")

    def forget_spin(self) -> None:
        self._smooth = self._peak = self._watched_ms = 0
        self._earlier_peak = -1

    def watch_spin(self, turn_squared: int, interval_ms: int) -> None:
        """While no filter can judge: if the field's turn rate grows, or stays high, try other coils. Integers only."""
        sample = min(turn_squared * 1000 // interval_ms, 100000) * 1000 // interval_ms << 4
        self._smooth += (sample - self._smooth) // (1 + min(_SMOOTHING_MS, self._watched_ms) // interval_ms)
        self._peak = max(self._peak, self._smooth)
        self._watched_ms += interval_ms
        earlier, floor = self._earlier_peak, limits.SPIN_UP_FLOOR << 4
        if earlier < 0:
            if self._watched_ms > _FIRST_LOOK_MS:
                self._earlier_peak = self._peak
            return
        failed = self._smooth > earlier + (earlier >> 1) + floor
        if self._watched_ms > limits.SPIN_UP_WINDOW_S * 1000 + _SMOOTHING_MS:
            failed = self._peak > earlier + floor
        elif not failed:
            return
        self._earlier_peak, self._peak, self._watched_ms = self._peak, self._smooth, _SMOOTHING_MS
        if failed:
            self._trial = (self._trial + 1) % len(_TRIALS)
            self.refresh()
            self._event("spin_up", "coil signs now %d %d %d" % _TRIALS[self._trial])
