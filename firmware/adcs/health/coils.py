"""Which way each coil really pulls, as far as the filters or, failing them, trial and error can tell."""

from adcs.devices import COILS
from adcs.health import limits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from adcs.estimation.rigid_body import RigidBodyFilter
    from adcs.params import Parameters

# Signs to try after a spin-up. The first is the usual; the second is the same, but plain B-dot is flown from there on.
# Leaving out a sound coil does no harm, since two still detumble. The last is for a reversed magnetometer.
_TRIALS = ((1, 1, 1), (1, 1, 1), (0, 1, 1), (1, 0, 1), (1, 1, 0), (-1, -1, -1))


class CoilHealth:
    def __init__(self, params: "Parameters", lost: "set[str]", event: "Callable[[str, str], None]") -> None:
        self._params, self._lost, self._event = params, lost, event
        self.polarity = [1, 1, 1]
        self.signs = [1, 1, 1]  # what to multiply each coil's duty by
        self.trial = 0
        self._verdicts = [1, 1, 1]  # sound, dead or reversed: 1, 0 or -1
        self._stood_s = [0.0, 0.0, 0.0]
        self._patience_s = limits.COIL_VERDICT_S
        self.refresh()

    def refresh(self) -> None:
        for axis in range(3):
            name = COILS[axis]
            self.signs[axis] = self.polarity[axis] * _TRIALS[self.trial][axis]
            if not getattr(self._params, name + "_enabled"):
                self.signs[axis] = 0
                self._lost.discard(name)

    def impaired(self) -> bool:
        """Whether B-dot needs every coil that is left, whichever ones it was told to use."""
        lost = self._lost
        return bool(self.trial) or 0 in self.signs or COILS[0] in lost or COILS[1] in lost or COILS[2] in lost

    def judge(self, running: "RigidBodyFilter", dt_s: float) -> None:
        """From a settled filter. A dead coil is still driven, or it could never be seen to recover."""
        gains = running.coil_gains
        for axis in range(3):
            gain, name = gains[axis] * self.polarity[axis], COILS[axis]
            verdict = 1 if gain > limits.COIL_DEAD_GAIN else -1 if gain < -limits.COIL_DEAD_GAIN else 0
            news = verdict != (0 if name in self._lost else 1)
            if not (
                news
                and verdict == self._verdicts[axis]
                and max(gains) < limits.COIL_WILD_GAIN > -min(gains)
                and running.covariance[12 + axis, 12 + axis] < limits.COIL_SURE_SIGMA**2
            ):
                self._verdicts[axis], self._stood_s[axis] = verdict, 0.0
                continue
            self._stood_s[axis] += dt_s
            if self._stood_s[axis] < self._patience_s:
                continue
            if verdict < 0:
                self.polarity[axis] = -self.polarity[axis]
                self.end_trials()
                self._event("polarity", "%s: %+d" % (name, self.polarity[axis]))
            elif verdict:
                self._lost.discard(name)
                self._event("device_recovered", name)
            else:
                self._lost.add(name)
                self._event("device_lost", name + ": gives no torque")

    def try_next(self, growing: bool) -> None:
        """The spin grows, or will not fall. One reversed coil can only stall it, so only growth tries them all."""
        if -1 in self.polarity:  # The filter may have been misled, so it has to be surer next time.
            self.polarity[0] = self.polarity[1] = self.polarity[2] = 1
            self._patience_s *= 4
        self.trial = max(self.trial + 1, 1 if growing else 2)
        if self.trial >= len(_TRIALS) - (not growing):
            self.trial = 1
        self.refresh()
        self._event("spin_up", "B-dot, with coil signs %d %d %d" % _TRIALS[self.trial])

    def end_trials(self) -> None:
        self.trial = 0
        self.refresh()
