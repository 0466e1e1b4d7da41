"""The fixed-point path from raw counts to on-times, against the same law in floats."""

import numpy as np
import pytest

from adcs_sim.runtimes.loader import Sandbox

TICK_S, WINDOW_S = 0.005, 0.8
CALIBRATION = np.array([[0.97, 0.04, -0.02], [-0.03, -1.08, 0.05], [0.01, 0.06, 1.02]])
OFFSET_UT = np.array([4.0, -7.5, 2.2])
COILS_A_M2 = np.array([1.0, -0.6, 1.4])


class Path:
    def __init__(self, counts_per_100uT, **parameters):
        box = Sandbox(float32=True)
        params = self.params = box.load("adcs.params").Parameters()
        chosen = {"mag_matrix": CALIBRATION, "mag_offset_uT": OFFSET_UT, "coil_dipole_A_m2": COILS_A_M2}
        for name, value in ({name: value.tolist() for name, value in chosen.items()} | parameters).items():
            params.set(name, value)
        field_rate, scheduler = box.load("adcs.estimation.field_rate"), box.load("adcs.core.scheduler")
        self.counts_per_uT = counts_per_100uT / 100
        self.field = field_rate.FieldRate(counts_per_100uT)
        self.field.configure(params)
        per_rate = 100e-6 / counts_per_100uT / field_rate.RATE_SCALE
        self.law = box.load("adcs.control.bdot").Bdot(params, per_rate, scheduler.FULL_DUTY)
        hardware = box.load("adcs.devices.hardware").Hardware(box.load("board"), params)
        self.scheduler = scheduler.Scheduler(hardware, params, box.load("adcs.state").Status())

    def counts(self, field_uT):
        return np.round(np.linalg.solve(CALIBRATION, field_uT - OFFSET_UT) * self.counts_per_uT).astype(int)

    def on_times_s(self, counts, elapsed_ms):
        assert self.field.update(counts.tolist(), elapsed_ms)
        self.duty = [0, 0, 0]
        self.law.update(self.field.rate, [1, 1, 1], self.duty)
        self.scheduler.plan(self.duty, 1000)
        return np.array(self.scheduler.on_ms) / 1000

    def reference_s(self, counts_per_s):
        dipole = -self.params.bdot_gain * CALIBRATION @ counts_per_s / self.counts_per_uT * 1e-6
        times_s = dipole / COILS_A_M2 * [axis in self.params.bdot_coils for axis in "xyz"]
        return times_s * WINDOW_S / max(WINDOW_S, *np.abs(times_s))


@pytest.mark.parametrize("coils", ["xyz", "y"])
@pytest.mark.parametrize("counts_per_100uT", [1251, 7492, 14834])
def test_within_one_tick_of_floats_over_the_whole_range(coils, counts_per_100uT):
    rng = np.random.default_rng(1)
    unsaturated = 0
    for _ in range(150):
        strength_uT, gain = np.exp(rng.uniform(np.log([8, 1e3]), np.log([700, 1e7])))
        path = Path(counts_per_100uT, bdot_gain=gain, bdot_coils=coils, field_max_uT=800, field_min_uT=1)
        first = rng.normal(size=3)
        second = first + rng.normal(size=3) * 10 ** rng.uniform(-3.5, 0)
        before, after = (path.counts(field * strength_uT / np.linalg.norm(field)) for field in (first, second))
        elapsed_ms = int(rng.integers(950, 1050))
        assert not path.on_times_s(before, 1000).any()
        expected_s = path.reference_s((after - before) * 1000 / elapsed_ms)
        assert path.on_times_s(after, elapsed_ms) == pytest.approx(expected_s, abs=TICK_S)
        unsaturated += TICK_S < np.abs(expected_s).max() < 0.99 * WINDOW_S
    assert unsaturated > 30


def test_the_derivative_is_a_first_order_filter_on_measured_time():
    path = Path(7492, bdot_gain=1e6, bdot_filter_s=4.0)
    rng = np.random.default_rng(2)
    t_s, last, filtered = 0.0, None, None
    for _ in range(200):
        elapsed_ms = int(rng.integers(980, 1020))
        t_s += elapsed_ms / 1000
        counts = path.counts(30 * np.array([np.cos(0.01 * t_s), np.sin(0.01 * t_s), 0.5]) + rng.normal(0, 0.1, 3))
        path.on_times_s(counts, elapsed_ms)
        if last is not None:
            rate = (counts - last) * 1000 / elapsed_ms
            filtered = rate if filtered is None else filtered + (rate - filtered) / (1 + 4.0)
            expected_s = path.reference_s(filtered)
            assert np.array(path.duty) / 32768 == pytest.approx(expected_s, abs=TICK_S / 2)
        last = counts
