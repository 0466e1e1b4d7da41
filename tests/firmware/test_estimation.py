"""The estimators, flown on simulated parts and judged against truth."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from adcs.estimation.triad import triad

IDLE = [{"at_s": 0, "name": "set_mode", "mode": "idle"}]
NO_CAMERAS = {"sun_sensor": {"fitted": False}, "nadir_sensor": {"fitted": False}}
AT_NADIR = {
    "initial": {"frame": "orbit", "rate_deg_s": [0, 0, 0]},
    "command": [{"at_s": 0, "name": "set_mode", "mode": "imaging"}],
}


def errors(trace, from_s):
    """Attitude error in degrees, and the worst axis's rate error in deg/s, both RMS."""
    trace = trace.loc[from_s:]
    true, believed = (trace[[f"{kind}q_{part}" for part in "wxyz"]].to_numpy() for kind in ("", "est_"))
    angle_rad = 2 * np.arccos(np.minimum(np.abs((true * believed).sum(axis=1)) / np.linalg.norm(believed, axis=1), 1))
    rates = [(trace[f"est_rate_{axis}_deg_s"] - trace[f"rate_{axis}_deg_s"]).to_numpy() for axis in "xyz"]
    return np.degrees(np.sqrt(np.mean(angle_rad**2))), np.sqrt(np.mean(np.square(rates), axis=1)).max()


def test_triad_agrees_with_scipy_and_refuses_parallel_directions():
    rng = np.random.default_rng(1)
    for attitude in Rotation.random(50, rng):
        reference = Rotation.random(None, rng).apply([[1, 0, 0], [0.6, 0.8, 0]])
        body = attitude.inv().apply(reference) + rng.normal(0, 0.02, (2, 3))
        body /= np.linalg.norm(body, axis=1, keepdims=True)
        expected, _ = Rotation.align_vectors(reference, body, weights=[np.inf, 1])
        found = triad(*map(tuple, (body[0], reference[0], body[1], reference[1])))
        assert (Rotation.from_quat(found, scalar_first=True).inv() * expected).magnitude() < 1e-9
    assert triad((1, 0, 0), (0, 1, 0), (-1, 0.01, 0), (0, -1, 0.01)) is None


def test_the_rate_filter_needs_no_time_or_orbit(adcs_fly):
    flown = adcs_fly(duration_s=700, command=IDLE, obc={"sends_time": False, "sends_orbit": False}, runtime="float32")
    assert set(flown.trace.estimator.loc[30:]) == {"rkf"}
    assert errors(flown.trace, 200)[1] < 0.1


def test_the_attitude_filter_converges_without_cameras(adcs_fly):
    attitude_deg, rate_deg_s = errors(adcs_fly(duration_s=3000, **NO_CAMERAS).trace, 2500)
    assert attitude_deg < 3 and rate_deg_s < 0.05


@pytest.mark.parametrize(
    "parts",
    [{}, {"gyro": {"fitted": False}}, {"gyro": {"bias_arcsec_s": 30}}, {"star_tracker": {"latency_s": 0.9}}],
    ids=["as fitted", "no gyro", "biased gyro", "late stars"],
)
def test_the_attitude_filter_beats_its_star_tracker(adcs_fly, parts):
    attitude_deg, rate_deg_s = errors(adcs_fly(duration_s=500, **AT_NADIR, **parts).trace, 300)
    # A picture that is 0.9 s old is 0.057° behind; a single one is 0.033° off.
    assert attitude_deg < 0.025 and rate_deg_s < 0.004


@pytest.mark.parametrize("device", ["star_tracker", "gyro"])
def test_outliers_are_rejected(adcs_fly, device):
    spikes = [{"at_s": 310, "device": device, "kind": "spike"}]
    assert errors(adcs_fly(duration_s=500, fault=spikes, **AT_NADIR).trace, 300)[0] < 0.025
