"""Checks the magnetometer against the field model, once there is a time and an orbit."""

from adcs.fdir import limits
from adcs.maths import dot, unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from adcs.maths import Vector
    from adcs.state import State

_SMOOTHING = 0.25
_MATCHED_SHARE = 0.04
_MIN_MATCHED_S = 60.0
_MOST_CREDIT_S = 240.0
_OBSERVABLE_COSINE = 0.2


class FieldMonitor:
    def __init__(self, event: "Callable[[str, str], None]") -> None:
        self._event = event
        self.distorted_s = 0.0  # counts down from the last sample of the wrong strength
        self._excess = self._matched_s = 0.0
        self._reversal_counts = [0, 0]  # readings of the Sun and of nadir

    def magnitude_fault(self, state: "State", model_T: "Vector") -> bool:
        """Whether something on board, such as a coil stuck on, has begun to add to the field.

        B-dot does not mind, but the filters would. A sensor that is only poorly calibrated stays in use.
        """
        excess = 0.5 * (dot(state.field_T, state.field_T) / dot(model_T, model_T) - 1)  # as a share of the strength
        excess = self._excess = self._excess + _SMOOTHING * (excess - self._excess)
        if not -limits.DISTORTED_SHARE < excess < limits.DISTORTED_SHARE:
            if self.distorted_s <= 0:
                self._event("field_distorted", "its strength is not the model's")
            self.distorted_s = limits.DISTORTED_S
        elif self.distorted_s > 0:
            self.distorted_s -= state.dt_s
        else:
            # A calibration error creeps up as the field turns, and uses up this credit on the way.
            matched = -_MATCHED_SHARE < excess < _MATCHED_SHARE
            self._matched_s = min(max(self._matched_s + (state.dt_s if matched else -state.dt_s), 0.0), _MOST_CREDIT_S)
            return False
        return self._matched_s > _MIN_MATCHED_S

    def reversed(
        self, state: "State", references: "Any", gate_results: "dict[str, bool]", coils_reversed: bool
    ) -> bool:
        """Whether the field keeps making the opposite angle with the cameras' directions to the one in the models.

        One camera may be reversed itself, so it takes both, or one and coils that seem reversed too.
        """
        opposed = self._reversal_counts
        if gate_results.get("magnetometer") and (gate_results.get("sun_sensor") or gate_results.get("nadir_sensor")):
            return False
        for index, seen, model, sign in (
            (0, state.sun, references.sun, 1),
            (1, state.nadir, references.position_km, -1),
        ):
            if seen and model and state.field_fresh:
                modelled = sign * dot(unit(model), unit(references.field_T))
                if abs(modelled) > _OBSERVABLE_COSINE:
                    fits = abs(dot(seen[0], unit(state.field_T)) + modelled) < 0.25 * abs(modelled)
                    opposed[index] = min(opposed[index] + 1, limits.OPPOSED_READINGS) if fits else opposed[index] >> 1
        if (max(opposed) if coils_reversed else min(opposed)) < limits.OPPOSED_READINGS:
            return False
        opposed[0] = opposed[1] = 0
        return True
