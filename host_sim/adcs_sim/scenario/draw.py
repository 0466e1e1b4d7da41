"""The draw of one campaign run from a scenario's [dispersion] table."""

import math
from datetime import timedelta
from typing import Any

import numpy as np

from adcs_sim.scenario.schema import Scenario

_STREAM = 0xD15  # Keeps these draws apart from those of the flight, which has the same seed.


def disperse(scenario: Scenario) -> tuple[Scenario, dict[str, float]]:
    """The run that the scenario's seed picks, and its values by column name. The firmware is told none of them.

    Every quantity takes its draws even where its bound is zero, so changing one bound leaves the others' draws alone.
    """
    from scipy.spatial.transform import Rotation

    bounds, craft = scenario.dispersion, scenario.spacecraft
    rng = np.random.default_rng([scenario.seed, _STREAM])

    def spread(bound: float, count: int | None = None) -> Any:
        return bound * rng.uniform(-1, 1, count)

    turn = _turn(rng, bounds.attitude_deg)
    yaw = np.radians([0, 0, spread(bounds.attitude_deg)])  # An air bearing turns freely only about the vertical.
    attitude = Rotation.from_rotvec(yaw if scenario.bench else turn) * Rotation.from_quat(
        scenario.initial.quaternion, scalar_first=True
    )
    quaternion = attitude.as_quat(scalar_first=True)
    rate = scenario.initial.rate_deg_s + spread(bounds.rate_deg_s, 3)
    dipole = Rotation.from_rotvec(_turn(rng, bounds.residual_dipole_deg)).apply(craft.residual_dipole_A_m2)
    dipole *= 1 + spread(bounds.residual_dipole_percent) / 100
    density_scale = scenario.disturbances.density_scale * bounds.density_factor ** spread(1)
    offset = scenario.magnetometer.offset_uT + spread(bounds.magnetometer_offset_uT, 3)
    gyro_bias = scenario.gyro.bias_arcsec_s * bounds.gyro_bias_factor ** spread(1)
    phase_deg = spread(bounds.orbit_phase_deg)
    inertia_error = _inertia_error_percent(rng, scenario)
    orbit, orbit_columns = _orbit(rng.spawn(1)[0], scenario, phase_deg)

    changes: dict[str, dict[str, Any]] = {
        "initial": {"quaternion": _floats(quaternion), "rate_deg_s": _floats(rate)},
        "spacecraft": {"inertia_error_percent": _floats(inertia_error), "residual_dipole_A_m2": _floats(dipole)},
        "disturbances": {"density_scale": density_scale},
        "magnetometer": {"offset_uT": _floats(offset)},
        "gyro": {"bias_arcsec_s": gyro_bias},
        "orbit": orbit,
    }
    tables = {name: getattr(scenario, name).model_copy(update=update) for name, update in changes.items()}
    tables["flight"] = {"gyro_bias_deg_s": scenario.gyro.parameters()["gyro_bias_deg_s"]} | scenario.flight
    return scenario.model_copy(update=tables), {
        **_columns("q_{}", quaternion),
        **_columns("rate_{}_deg_s", rate),
        **_columns("inertia_error_{}_percent", inertia_error),
        **_columns("residual_dipole_{}_A_m2", dipole),
        "density_scale": density_scale,
        **_columns("magnetometer_offset_{}_uT", offset),
        "gyro_bias_arcsec_s": gyro_bias,
        "orbit_phase_deg": phase_deg,
        **orbit_columns,
    }


def _orbit(rng: np.random.Generator, scenario: Scenario, phase_deg: float) -> tuple[dict[str, Any], dict[str, float]]:
    """The changes to [orbit], and a column for each of the plane's and the date's dispersions that is on."""
    bounds, orbit = scenario.dispersion, scenario.orbit
    inclination_deg = rng.uniform(*bounds.inclination_deg or (orbit.elements.inclination_e6 / 1e6,) * 2)
    raan_deg = (orbit.elements.raan_e6 / 1e6 + bounds.raan_deg * rng.uniform(-1, 1)) % 360
    later_s = round(86400 * bounds.start_days * rng.uniform(-1, 1))
    elements = orbit.elements.ahead(phase_deg)._replace(
        epoch_unix_s=orbit.elements.epoch_unix_s + later_s,
        inclination_e6=round(inclination_deg * 1e6),
        raan_e6=round(raan_deg * 1e6) % 360_000_000,
    )
    drawn = {"inclination_deg": inclination_deg, "raan_deg": raan_deg, "start_days": later_s / 86400}
    # Replacing the cached elements serves every source of orbit alike, and needs no file on a cluster's worker.
    changes = {"elements": elements, "start": orbit.start and orbit.start + timedelta(seconds=later_s)}
    return changes, {key: value for key, value in drawn.items() if getattr(bounds, key)}


def _turn(rng: np.random.Generator, bound_deg: float) -> np.ndarray:
    """A rotation vector, uniform over the rotations within the bound: a - sin a of them turn by less than a."""
    angles = np.linspace(0, math.radians(bound_deg), 1000)
    share = angles - np.sin(angles)
    axis = rng.normal(size=3)
    return axis / np.linalg.norm(axis) * np.interp(rng.uniform() * share[-1], share, angles)


def _inertia_error_percent(rng: np.random.Generator, scenario: Scenario) -> np.ndarray:
    """Drawn again until a real body could have it; if none is found, as for a thin rod, the scenario's own."""
    craft = scenario.spacecraft
    for _ in range(1000):
        error = craft.inertia_error_percent + scenario.dispersion.inertia_percent * rng.uniform(-1, 1, 3)
        drawn = craft.model_copy(update={"inertia_error_percent": error})
        moments = np.linalg.eigvalsh([drawn.true_inertia(nominal) for nominal in scenario.nominal_inertias])
        if np.all(2 * moments[:, 2] <= moments.sum(axis=1)):
            return error
    return np.array(craft.inertia_error_percent)


def _floats(values: np.ndarray) -> tuple[float, ...]:
    return tuple(values.tolist())


def _columns(pattern: str, values: np.ndarray) -> dict[str, float]:
    return {pattern.format(axis): value for axis, value in zip("wxyz"[-len(values) :], values.tolist(), strict=True)}
