"""The magnetometer's model: the field in body axes, through a matrix and an offset, which may step."""

from math import sqrt

from ulab import numpy as np

from adcs import Any
from adcs.estimation.batch import Batch
from adcs.estimation.gyro import GATE_SIGMAS, URGENT_SIGMAS
from adcs.estimation.rigid_body import EYE
from adcs.maths import ZERO, Vector, add, add_scaled, dot, norm, scale, skew, sub
from adcs.params import Parameters

_CORRELATION_S = 30.0  # of the matrix's error, where it has no states
_STEP_SAMPLES = 4  # that must agree, before a jump is taken for a step in the offset
_STEP_ERROR = 0.1  # share of a step that its first estimate may miss
_LONGEST_GAP_S = 15.0  # across which a jump can be told from a drift of the estimate


class Magnetometer(Batch):
    def __init__(self, owner: Any, params: Parameters) -> None:
        super().__init__(owner)
        self._matrix_error = params.mag_matrix_error_percent / 100
        self._last, self._last_s = ZERO, -_LONGEST_GAP_S  # the last innovation that was no jump
        self._jumps, self._jump = 0, ZERO  # in a row, and their mean
        self.stepped = False  # This cycle's reading has confirmed a step in the offset.
        self.offset_sigma_T = sqrt(owner.kalman.variance("mag_offset"))
        self._predicted, self._noise_T = ZERO, 0.0

    def innovation(self, measured_T: Vector, predicted_T: Vector, noise_T: float) -> Vector | None:
        """None while the reading has jumped: no rotation can do that, so it is a spike or a step in the offset."""
        owner, innovation = self.filter, sub(measured_T, predicted_T)
        self._predicted, self._noise_T, self.stepped = predicted_T, noise_T, False
        gap_s, jump = owner.age_s - self._last_s, sub(innovation, self._last)
        squared = dot(jump, jump)
        if (
            squared > 2 * (GATE_SIGMAS * noise_T) ** 2
            and gap_s < _LONGEST_GAP_S
            and norm(innovation) > norm(self._last)
        ):
            drift_rad = gap_s * (owner.rate_sigma_rad_s + self._matrix_error * norm(owner.rate_rad_s))
            limit_T = GATE_SIGMAS * (1.4 * noise_T + drift_rad * norm(predicted_T))
            steady = not self._jumps or norm(sub(jump, self._jump)) < max(GATE_SIGMAS * noise_T, 0.2 * norm(jump))
            if squared > limit_T * limit_T and steady:
                self._jumps += 1
                self._jump = add_scaled(self._jump, sub(jump, self._jump), 1 / self._jumps)
                if self._jumps == _STEP_SAMPLES and not owner.calibration.frozen:
                    self._take_step(add(self._jump, self._last))
                return None
        self._last, self._last_s, self._jumps = innovation, owner.age_s, 0
        return innovation

    def expect_jump(self) -> None:
        """A new time or orbit moves the model's field, which is no step in the offset."""
        self._last_s = -_LONGEST_GAP_S

    def _take_step(self, step_T: Vector) -> None:
        owner, calibration = self.filter, self.filter.calibration
        variance = self._noise_T**2 + _STEP_ERROR**2 * dot(step_T, step_T)
        owner.kalman.inflate("mag_offset", variance)
        owner.values["mag_offset"] = add(owner.values["mag_offset"], step_T)
        calibration.remember(("mag_offset",))
        for name in ("dipole", "inertia"):  # Whatever has moved or switched on may have changed these too.
            owner.kalman.inflate(name, calibration.priors[name][1] ** 2)
        self.offset_sigma_T = sqrt(owner.kalman.variance("mag_offset"))
        self.stepped, self._last, self._last_s, self._jumps = True, ZERO, owner.age_s, 0
        self._clear()

    def use(self, innovation: Vector) -> None:
        self.add(innovation)
        self.urgent = self.urgent or dot(innovation, innovation) > URGENT_SIGMAS**2 * self._variance(1.0)

    def _variance(self, samples_of_bias: float) -> float:
        unmodelled = 0.0 if "mag_matrix" in self.filter.kalman.blocks else self._matrix_error
        return self._noise_T**2 + unmodelled**2 * dot(self._predicted, self._predicted) * samples_of_bias

    def linearise(self, innovation: Vector, span_s: float) -> tuple:
        kalman, field = self.filter.kalman, self._predicted
        blocks = (
            ("attitude", np.dot(np.array(skew(field)), self.filter.to_body())),
            ("mag_offset", EYE),
            ("mag_matrix", (field + ZERO + ZERO, ZERO + field + ZERO, ZERO + ZERO + field)),
        )
        self.offset_sigma_T = sqrt(kalman.variance("mag_offset"))
        second_order = 0.5 * dot(innovation, scale(innovation, 1 / norm(field)))  # a large rotation shortens the field
        variance = self._variance(_CORRELATION_S / span_s * self.count) / self.count + second_order * second_order
        return kalman.matrix(3, blocks), np.array(innovation), np.full(3, variance)
