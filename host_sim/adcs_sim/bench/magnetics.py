"""Magnetometer and coil measurements. Fields of wires are summed from the Biot-Savart law, piece by piece."""

import numpy as np
from scipy.constants import mu_0
from scipy.spatial.transform import Rotation

# Junaid 2015, section 6.3: microtesla = matrix @ counts + offset.
JUNAID_MATRIX_UT_PER_COUNT = np.array([[0.0199, 0.0001, -0.0002], [-0.0005, 0.02, 0.0001], [0.0006, 0.001, 0.0182]])
JUNAID_OFFSET_UT = np.array([-9.6918, -1.3871, 0.9583])
# What the firmware's driver divides an RM3000's counts by, at the default cycle count.
COUNTS_PER_UT = 45.0

# Panyalert 2024 gives the side. Turns and resistance are chosen to come near its 0.88 A m2 a volt.
COIL_SIDE_M = 0.187
COIL_TURNS = 200
COIL_OHM = 8.0


def turned_field_uT(rng: np.random.Generator, samples: int, strength_uT: float = 50.0) -> np.ndarray:
    """A steady field as seen by a sensor that is turned every way."""
    return Rotation.random(samples, rng).apply([0.0, 0.0, strength_uT])


def magnetometer_counts(rng: np.random.Generator, field_uT: np.ndarray, noise_uT: float = 0.05) -> np.ndarray:
    """What Junaid's RM3000 reads in these fields. The part itself is rated at 0.035 uT."""
    noisy_uT = field_uT + rng.normal(0, noise_uT, field_uT.shape)
    return np.round(np.linalg.solve(JUNAID_MATRIX_UT_PER_COUNT, (noisy_uT - JUNAID_OFFSET_UT).T).T)


def magnetometer_log(rng: np.random.Generator, samples: int = 300) -> dict[str, np.ndarray]:
    """The driver's readings beside a fluxgate's. One reading in fifty is a spike."""
    field_uT = turned_field_uT(rng, samples)
    reading_uT = magnetometer_counts(rng, field_uT) / COUNTS_PER_UT
    reading_uT[rng.choice(samples, samples // 50, replace=False)] += rng.normal(0, 30, (samples // 50, 3))
    reference_uT = field_uT + rng.normal(0, 0.005, field_uT.shape)
    return {"time_s": np.arange(float(samples)), "mag_{}_uT": reading_uT, "ref_{}_uT": reference_uT}


def square_loop_uT_per_A(side_m: float, point_m: np.ndarray, pieces: int = 200) -> np.ndarray:
    """The field at a point of one turn that lies in the XY plane, anticlockwise about the origin."""
    corners = side_m / 2 * np.array([[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0], [1, 1, 0]])
    wire = np.concatenate([np.linspace(corners[i], corners[i + 1], pieces + 1) for i in range(4)])
    arms = point_m - (wire[1:] + wire[:-1]) / 2
    terms = np.cross(np.diff(wire, axis=0), arms) / np.linalg.norm(arms, axis=1, keepdims=True) ** 3
    return 1e6 * mu_0 / (4 * np.pi) * terms.sum(axis=0)


def coil_log(rng: np.random.Generator) -> dict[str, np.ndarray]:
    """A teslameter stepped along the axis of a 10 mm thick winding, in the room's field, placed to 0.5 mm."""
    rows = []
    for distance_m in np.arange(13) * 0.01:
        probe_m = np.array([0, 0, distance_m]) + rng.normal(0, 0.0005, 3)
        layers = [square_loop_uT_per_A(COIL_SIDE_M, probe_m - [0, 0, z])[2] for z in np.linspace(-0.004, 0.004, 5)]
        for voltage_V in (-5.0, 2.5, 5.0):
            current_A = voltage_V * rng.normal(1, 0.002) / COIL_OHM
            field_uT = np.mean(layers) * COIL_TURNS * current_A + 31.0 + rng.normal(0, 0.5)
            rows.append((1000 * distance_m, voltage_V, field_uT))
    return dict(zip(("distance_mm", "voltage_V", "field_uT"), np.transpose(rows), strict=True))
