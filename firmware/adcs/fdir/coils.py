"""Which way each coil really pulls, as far as the filters or, failing them, trial and error can tell."""

from adcs.devices import COILS
from adcs.fdir import limits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from adcs.estimation.rigid_body import RigidBodyFilter
    from adcs.maths import Vector
    from adcs.params import Parameters

# Signs to try after a spin-up. The first is the usual; the second is the same, but plain B-dot is flown from there on.
# The third is for a reversed magnetometer. Leaving out a sound coil does no harm, since two still detumble.
_TRIALS = ((1, 1, 1), (1, 1, 1), (-1, -1, -1), (0, 1, 1), (1, 0, 1), (1, 1, 0))


class CoilHealth:
    def __init__(self, params: "Parameters", lost: "set[str]", event: "Callable[[str, str], None]") -> None:
        self._params, self._lost, self._event = params, lost, event
        self.polarity = [1, 1, 1]
        self.signs = [1, 1, 1]  # what to multiply each coil's duty by
        self.sign_search_step = 0
        self._persistence_s = [0.0, 0.0, 0.0]
        self._persistence_limit_s = limits.COIL_VERDICT_S
        self.refresh()

    def refresh(self) -> None:
        for axis in range(3):
            name = COILS[axis]
            self.signs[axis] = self.polarity[axis] * _TRIALS[self.sign_search_step][axis]
            if not getattr(self._params, name + "_enabled"):
                self.signs[axis] = 0
                self._lost.discard(name)

    def degraded(self) -> bool:
        """Whether B-dot needs every coil that is left, whichever ones it was told to use."""
        lost = self._lost
        return (
            bool(self.sign_search_step) or 0 in self.signs or COILS[0] in lost or COILS[1] in lost or COILS[2] in lost
        )

    def strengths(self) -> "Vector":
        """As they are believed to be: 1, 0 or -1 for sound, dead or reversed."""
        x, y, z = (0 if COILS[axis] in self._lost else self.polarity[axis] for axis in range(3))
        return x, y, z

    def set_status(self, axis: int, strength: float) -> None:
        """A dead coil is still driven, or it could never be seen to recover."""
        name = COILS[axis]
        if not strength and name not in self._lost:
            self._lost.add(name)
            self._event("device_lost", name + ": gives no torque")
        elif strength and name in self._lost:
            self._lost.discard(name)
            self._event("device_recovered", name)
        if strength * self.polarity[axis] < 0:
            self.polarity[axis] = -self.polarity[axis]
            self._event("polarity", "%s: %+d" % (name, self.polarity[axis]))
        self.end_trials()

    def monitor(self, running: "RigidBodyFilter", dt_s: float) -> None:
        """By a settled filter's estimate of each strength, which must leave no room for doubt."""
        gains, believed, dead = running.coil_gains, self.strengths(), limits.COIL_DEAD_GAIN
        for axis in range(3):
            gain = gains[axis]
            diagnosis = 1 if gain > dead else -1 if gain < -dead else 0
            sure = diagnosis != believed[axis] and max(gains) < limits.COIL_MAX_GAIN > -min(gains)
            if sure:
                margin = 0.5 * (abs(gain) - dead if diagnosis else dead)
                sure = running.covariance[12 + axis, 12 + axis] < margin * margin
            self._persistence_s[axis] = self._persistence_s[axis] + dt_s if sure else 0.0
            if self._persistence_s[axis] > self._persistence_limit_s:
                self.set_status(axis, diagnosis)

    def try_next(self, growing: bool) -> None:
        """The spin grows, or will not fall. One reversed coil can only stall it, so only growth tries them all."""
        if -1 in self.polarity:  # The filter may have been misled, so it has to be surer next time.
            self.polarity[0] = self.polarity[1] = self.polarity[2] = 1
            self._persistence_limit_s *= 4
        self.sign_search_step = max(self.sign_search_step + 1, 1 if growing else 3) % len(_TRIALS) or 1
        self.refresh()
        self._event("spin_up", "B-dot, with coil signs %d %d %d" % _TRIALS[self.sign_search_step])

    def end_trials(self) -> None:
        self.sign_search_step = 0
        self.refresh()
