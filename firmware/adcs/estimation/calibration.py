"""What is wrong with the parts and the nominal figures: how large each error may be, and its present estimate."""

from math import radians

from adcs import TYPE_CHECKING
from adcs.craft import Craft
from adcs.maths import ZERO, Vector, apply, norm, rows, sub
from adcs.params import LIGHT_SENSORS, Parameters

if TYPE_CHECKING:
    from adcs.estimation.kalman import Kalman

# Blocks of states, in the filters' order. docs/algorithms.md defines them.
OF_BODY = ("inertia", "dipole", "coil_gain", "sunlit_dipole")
OF_SENSORS = ("gyro_bias", "gyro_drift", "mag_offset", "mag_matrix", "light_gain", "light_offset", "albedo")
NEVER_FROZEN = ("gyro_bias", "albedo")  # They change within an orbit.

SIZE_EXPONENT = 0.6  # mass, and with it dipole and disturbance, grows as this power of the inertia
_DIPOLE_A_M2 = 1.5  # 1 sigma at an inertia of 1 kg m², where no parameter gives it
_DIPOLE_SHARE = 0.3  # of the coils' dipole, which bounds it too: coils are sized to beat the residual dipole
_COIL_FAULT_SIGMA = 0.3  # added to the coils' error, so that a dead or reversed coil can be found
_SMALLEST_MATRIX_PERCENT = 0.5  # a smaller error is not worth nine states
_NEW_OFFSET_SIGMAS = 3.0  # by which a fitted offset must differ from the estimate, to replace it
_AGEING = 0.05  # share of its prior sigma by which a remembered value may have changed
_REMEMBERED_SIGMAS = 2.0  # on a remembered sigma, since the correlations are not remembered


class Calibration:
    def __init__(self, remembered: dict) -> None:
        """`remembered` holds, by block, what a filter starts from: (values, sigmas, fingerprint). It outlives this."""
        self._remembered = remembered
        self.priors: dict[str, tuple] = {}  # by block, (nominal values, sigma, fingerprint); no sigma, no states
        self.values: dict[str, tuple] = {}  # by block; the running filter corrects them
        self.kalman: Kalman | None = None  # that filter's covariance
        self.converged = False  # It is the attitude filter, and knows the attitude.
        self.frozen = False

    def configure(self, params: Parameters, craft: Craft) -> bool:
        """True if any prior has changed. What was learnt against a parameter is forgotten when that changes."""
        size, strongest = craft.largest_inertia**SIZE_EXPONENT, max(craft.most_dipoles_A_m2)
        dipole = params.dipole_error_A_m2 or min(_DIPOLE_SHARE * strongest, _DIPOLE_A_M2 * size)
        matrix = params.mag_matrix_error_percent if params.mag_matrix_error_percent > _SMALLEST_MATRIX_PERCENT else 0
        body = _fingerprint(params.inertia_kg_m2) / craft.largest_inertia + craft.largest_inertia**0.1
        coils = body + _fingerprint(params.coil_dipole_A_m2)
        gyro, has_gyro = _fingerprint(params.gyro_mounting), params.gyro_enabled
        magnetometer = _fingerprint(params.mag_matrix + params.mag_offset_uT)
        normals = [getattr(params, "light_%d_normal" % i) for i in range(LIGHT_SENSORS * params.light_sensors_enabled)]
        lights = max([i + 1 for i, normal in enumerate(normals) if any(normal)] or [0])
        light, self.light_normals = _fingerprint(sum(normals, params.light_sensor_curve)), normals[:lights]
        priors = {
            "inertia": (ZERO, params.inertia_error_percent / 100, body),
            "dipole": (ZERO, dipole, 0),
            "coil_gain": ((1.0,) * 3, params.coil_error_percent / 100 + _COIL_FAULT_SIGMA, coils),
            "sunlit_dipole": (ZERO, dipole * params.sunlit_dipole_percent / 100, 0),
            "gyro_bias": (ZERO, has_gyro * radians(params.gyro_bias_deg_s), gyro),
            "gyro_drift": (ZERO, has_gyro * radians(params.gyro_bias_drift_deg_s_K), gyro),
            "mag_offset": (ZERO, params.mag_offset_error_uT * 1e-6, magnetometer),
            "mag_matrix": (ZERO * 3, matrix / 100, magnetometer),
            "light_gain": ((1.0,) * lights, params.light_gain_error_percent / 100, light),
            "light_offset": ((0.0,), params.light_offset_error_percent / 100 if lights else 0.0, light),
            "albedo": ((params.albedo,), params.albedo_error if lights else 0.0, 0),
        }
        if priors == self.priors:
            return False
        self.remember()
        self.priors, self.kalman = priors, None
        for name, (values, _, fingerprint) in tuple(self._remembered.items()):
            nominal, sigma, expected = priors.get(name, ((), 0, 0))
            if not sigma or len(values) != len(nominal) or abs(fingerprint - expected) > 1e-5 * abs(expected):
                del self._remembered[name]
        self.revert()
        return True

    def blocks(self, names: tuple[str, ...]) -> list[tuple[str, tuple]]:
        """Those that have any error, with the sigmas that a filter starts from."""
        return [(name, self._initial_sigmas(name)) for name in names if self.priors[name][0] and self.priors[name][1]]

    def sigmas(self, name: str) -> tuple[float, ...]:
        return self.kalman.sigmas(name) if self.kalman and name in self.kalman.blocks else self._initial_sigmas(name)

    def _initial_sigmas(self, name: str) -> tuple[float, ...]:
        nominal, sigma, _ = self.priors[name]
        return tuple(self._remembered[name][1]) if name in self._remembered else (sigma,) * len(nominal)

    def offset_sigma_T(self) -> float:
        """Of the magnetometer's offset when a filter starts, on the worst axis."""
        return max(self._initial_sigmas("mag_offset"))

    def adopt_offset(self, offset_T: Vector, sigma_T: float) -> bool:
        """Takes a fitted offset that is better than the estimate, or contradicts it."""
        if (
            sigma_T > self.offset_sigma_T()
            and norm(sub(offset_T, self.values["mag_offset"])) < _NEW_OFFSET_SIGMAS * sigma_T
        ):
            return False
        self._set("mag_offset", offset_T, (sigma_T,) * 3)
        return True

    def field_T(self, reading_T: Vector) -> Vector:
        """From a reading that the parameters have calibrated."""
        field = sub(reading_T, self.values["mag_offset"])
        return sub(field, apply(rows(self.values["mag_matrix"]), field)) if self.priors["mag_matrix"][1] else field

    def revert(self) -> None:
        """Drops what has been learnt since it was last remembered."""
        self.kalman, self.converged = None, False
        for name, prior in self.priors.items():
            self.values[name] = tuple(self._remembered.get(name, prior)[0])

    def remember(self, names: tuple[str, ...] = OF_BODY + OF_SENSORS) -> None:
        """Makes the attitude filter's estimates the start of later filters, if it has converged."""
        for name in names if self.converged else ():
            if self.kalman and name in self.kalman.blocks and name != "albedo":
                prior = self.priors[name][1]
                sigmas = [
                    min(_REMEMBERED_SIGMAS * sigma + _AGEING * prior, max(prior, sigma)) for sigma in self.sigmas(name)
                ]
                self._set(name, self.values[name], tuple(sigmas))

    def _set(self, name: str, values: tuple, sigmas: tuple) -> None:
        self.values[name], self._remembered[name] = values, (values, sigmas, self.priors[name][2])

    def clear(self) -> None:
        self._remembered.clear()
        self.revert()


def _fingerprint(values: tuple) -> float:
    """A number that changes with any of the values."""
    return sum(value * (1 + 0.37 * i) for i, value in enumerate(values))
