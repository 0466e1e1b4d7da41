"""B-dot in fixed point: m = -K dB/dt, from the rate of raw counts to coil duties, in small ints."""

from adcs.maths import norm
from adcs.params import Parameters

_TYPICAL_FIELD_T = 30e-6  # in low Earth orbit
_DAMPING_PER_S = 0.0025  # about twice the orbit's rate, at which the field itself turns
_ONE_COIL_FACTOR = 4.0  # one coil sees only a part of the field's rate


def gain(params: Parameters, one_coil: bool = False) -> float:
    """K in A m² s/T. Too high a gain locks the body to the field, and leaves the spin about the field undamped."""
    if params.bdot_gain:
        return params.bdot_gain
    # A known field replaces the typical one, but no valid field is under `field_min_uT`.
    bench_uT = norm(params.bench_field_uT)
    field_T = max(bench_uT, params.field_min_uT) * 1e-6 if bench_uT else _TYPICAL_FIELD_T
    inertia = params.inertia_kg_m2
    damping_per_s = _DAMPING_PER_S * (_ONE_COIL_FACTOR if one_coil else 1.0)
    return damping_per_s * (inertia[0] * inertia[4] * inertia[8]) ** (1 / 3) / (field_T * field_T)


class Bdot:
    def __init__(self, params: Parameters, tesla_s_per_rate: float, full_duty: int, coils: str = "") -> None:
        """Fold calibration, gain and coil strengths into one integer matrix and a shift."""
        coils = coils or params.bdot_coils
        k = -gain(params, coils != "xyz") * tesla_s_per_rate * full_duty * 100 / params.coil_voltage_percent
        matrix = [
            k * params.mag_matrix[i] / params.coil_dipole_A_m2[i // 3] if "xyz"[i // 3] in coils else 0.0
            for i in range(9)
        ]
        peak = max(abs(value) for value in matrix)
        shift = 28
        while peak * 2.0**shift >= 16384:
            shift -= 1
        self._matrix = tuple(round(value * 2.0**shift) for value in matrix)
        self._shift = max(shift, 0)  # Below zero the coils saturate anyway.

    def update(self, rate: list[int], signs: list[int], duty: list[int]) -> None:
        """Add to `duty`, unclipped. `signs` is 1, 0 or -1 a coil: healthy, left out, or wired backwards."""
        x, y, z = rate
        shift, peak = self._shift, (-x if x < 0 else x) | (-y if y < 0 else y) | (-z if z < 0 else z)
        if peak >= 16384:  # The products must stay small ints.
            dropped = 2
            while peak >> dropped >= 16384:
                dropped += 2
            x, y, z = x >> dropped, y >> dropped, z >> dropped
            shift = shift - dropped if shift > dropped else 0
        a, b, c, d, e, f, g, h, i = self._matrix
        sign_x, sign_y, sign_z = signs
        duty[0] += ((a * x + b * y + c * z) >> shift) * sign_x
        duty[1] += ((d * x + e * y + f * z) >> shift) * sign_y
        duty[2] += ((g * x + h * y + i * z) >> shift) * sign_z
