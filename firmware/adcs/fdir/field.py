"""Checks the magnetometer against the field model: its strength, and its polarity."""

from adcs.maths import dot, norm
from adcs.models.ephemeris import Ephemeris
from adcs.state import State, Status

_SMOOTHING = 0.25  # weight of one sample in the strength's error, against noise
_OWN_MEAN_S = 30.0  # without a model, the strength is compared with its own mean; the orbit changes it 3 % in this time
_DISTORTED_SHARE = 0.15  # by which the strength may differ from the model's
_DISTORTED_S = 1200.0  # for which it must then match again: an added field can leave the strength right for a while
_MATCHED_SHARE = 0.04  # an error under this shows a well calibrated sensor
_MIN_MATCHED_S = 60.0  # of such matching, net, after which a distortion is new
_MAX_MATCHED_S = 240.0  # so that a calibration error, which creeps up as the field turns, uses it up on the way
_OBSERVABLE_COSINE = 0.2  # a direction nearer than this to right angles with the field says nothing of its sign
_COSINE_TOLERANCE = 0.25  # share by which the measured cosine may differ from the negative of the model's
_REVERSED_READINGS = 20  # of one sensor that fit a reversal; each that does not halves the count


class FieldMonitor:
    def __init__(self, status: Status) -> None:
        self._status = status
        self._reversal_counts: dict[str, int] = {}
        self._distorted_s = self._error = self._matched_s = self._mean_T2 = self._excluded_s = 0.0
        status.field_distorted = False

    def magnitude_fault(self, state: State, references: Ephemeris | None, margin: float = 0.0) -> bool:
        """Whether the filters should do without this sample, because a new field on board adds to it.

        A sensor that has never matched the model is only poorly calibrated: it is flagged, but stays in use.
        `margin` is the share of the strength that the calibration's known uncertainty may explain.
        """
        squared = dot(state.field_T, state.field_T)
        if references:
            expected = dot(references.field_T, references.field_T)
        else:
            expected = self._mean_T2 or squared
            self._mean_T2 = expected + (squared - expected) * state.dt_s / (_OWN_MEAN_S + state.dt_s)
        error = self._error = self._error + _SMOOTHING * (0.5 * (squared / expected - 1) - self._error)
        if not abs(error) < _DISTORTED_SHARE + margin:
            self.report_distorted()
            self._excluded_s = _DISTORTED_S if self._matched_s > _MIN_MATCHED_S else 0.0
        elif self._distorted_s > 0:
            self._distorted_s, self._excluded_s = self._distorted_s - state.dt_s, self._excluded_s - state.dt_s
            self._status.field_distorted = self._distorted_s > 0
        else:
            step_s = state.dt_s if references and -_MATCHED_SHARE < error < _MATCHED_SHARE else -state.dt_s
            self._matched_s = min(max(self._matched_s + step_s, 0.0), _MAX_MATCHED_S)
            return False
        return self._excluded_s > 0

    def offset_changed(self, stepped: bool) -> None:
        """The strength is to be judged anew. After a step the coils stay unchecked, since one may be stuck on."""
        self._error = self._excluded_s = 0.0
        if stepped:
            self.report_distorted("its offset has stepped")
        else:
            self._distorted_s, self._status.field_distorted = 0.0, False

    def report_distorted(self, reason: str = "its strength is not the model's") -> None:
        if not self._status.field_distorted:
            self._status.event("field_distorted", reason)
        self._distorted_s, self._status.field_distorted = _DISTORTED_S, True

    def reversed(self, state: State, references: Ephemeris) -> bool:
        """Whether the field's angle to the measured directions keeps being the opposite of the models'.

        One sensor may be reversed itself, so it takes two, or one and coils that seem reversed as well.
        """
        accepted, counts = state.gate_results, self._reversal_counts
        if accepted.get("star_tracker") or self._status.field_distorted or not state.field_fresh:
            return False
        for measurement in state.measurements:
            name = measurement.device
            if measurement.kind in ("sun", "nadir") and not (accepted.get("magnetometer") and accepted.get(name)):
                reference = references.direction(measurement.kind)
                modelled = dot(reference, references.field_T) / norm(references.field_T) if reference else 0.0
                if abs(modelled) > _OBSERVABLE_COSINE:
                    measured = dot(measurement.value, state.field_T) / norm(state.field_T)
                    fits = abs(measured / modelled + 1) < _COSINE_TOLERANCE
                    count = counts.get(name, 0)
                    counts[name] = min(count + 1, _REVERSED_READINGS) if fits else count >> 1
        return list(counts.values()).count(_REVERSED_READINGS) + (sum(self._status.coil_signs) < 0) >= 2
