"""A sample log for each calibration tool. The ones in samples/ are those of seed 1."""

from pathlib import Path

import numpy as np

from adcs_sim.bench import air_bearing, magnetics

SAMPLES = Path(__file__).parent / "samples"
OPTIONS = {
    "mag": "",
    "coil": f"--side-mm {1000 * magnetics.COIL_SIDE_M:g} --axis x",
    "inertia": f"--wheel-inertia-kg-m2 {air_bearing.WHEEL_INERTIA_KG_M2:g}",
    "balance": f"--mass-kg {air_bearing.MASS_KG:g} --slider-kg {air_bearing.SLIDER_KG:g}",
}


def simulate(seed: int) -> dict[str, str]:
    """Each tool's log as text."""
    rng = np.random.default_rng(seed)
    platform = air_bearing.Platform(rng)
    logs = {
        "mag": magnetics.magnetometer_log(rng),
        "coil": magnetics.coil_log(rng),
        "inertia": air_bearing.wheel_log(platform, 20.0),
        "balance": air_bearing.swing_log(platform, 20.0),
    }
    label = f"# SIMULATED data. Made by: adcs calibrate samples DIR --seed {seed}\n"
    return {tool: label + as_csv(log) for tool, log in logs.items()}


def as_csv(log: dict[str, np.ndarray]) -> str:
    """A name with {} in it stands for three columns."""
    header = [name.format(axis) for name in log for axis in ("xyz" if "{}" in name else "-")]
    rows = [[f"{value:.3f}" for value in row] for row in np.column_stack(list(log.values()))]
    return "".join(",".join(row) + "\n" for row in [header, *rows])
