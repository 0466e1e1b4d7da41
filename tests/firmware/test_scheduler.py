"""Time slicing, as the simulated coils and magnetometer see it."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

FULL = 32768


class Slicer:
    def __init__(self, board):
        self.board = board
        self.magnetometer = board.hardware.open("magnetometer")
        self.magnetometer.start()
        self.status = board.load("adcs.state").Status()
        self.scheduler = board.load("adcs.core.scheduler").Scheduler(board.hardware, board.params, self.status)

    def error_uT(self):
        """Samples the field, and says how wrong the reading is."""
        self.magnetometer.read()
        reading_uT = np.array(self.magnetometer.counts) * 100 / self.magnetometer.counts_per_100uT
        return np.linalg.norm(reading_uT - np.array(self.board.truth().field_T) * 1e6)

    def cycle(self, duty, work_s=0.0):
        """The on-times that the pins gave."""
        self.board.sleep(work_s)
        self.scheduler.plan([round(share * FULL) for share in duty], self.board.params.period_ms)
        self.scheduler.drive()
        return np.array(self.board.wires.take_coil_times_s())


@pytest.fixture
def slicer(adcs_board):
    return lambda **keys: Slicer(adcs_board(initial={"rate_deg_s": [0, 0, 0]}, **keys))


@pytest.mark.parametrize("board", ["rpi_pico", "pybv11"])
@pytest.mark.parametrize(("period_ms", "percent", "window_s"), [(1000, 80, 0.8), (10000, 90, 9.0), (250, 50, 0.125)])
def test_a_saturated_dipole_fills_the_window_and_keeps_its_direction(slicer, board, period_ms, percent, window_s):
    rig = slicer(board=board, flight={"period_ms": period_ms, "drive_percent": percent})
    began_us = rig.board.wires.now_us
    assert rig.cycle((40, -20, 0)) == pytest.approx([window_s, -window_s / 2, 0], abs=0.0051)
    assert rig.board.wires.now_us - began_us == pytest.approx(period_ms * 1000, abs=2000)


def test_dipoles_below_one_tick_are_carried_over(slicer):
    rig = slicer()
    times_s = np.array([rig.cycle((0.001, -0.0003, 0.0123)) for _ in range(100)])
    assert times_s.sum(axis=0) == pytest.approx([0.1, -0.03, 1.23], abs=0.0055)
    assert times_s / 0.005 == pytest.approx(np.round(times_s / 0.005), abs=0.05)


def test_it_is_the_slicing_that_keeps_samples_clean(slicer):
    rig = slicer()
    rig.cycle((1, 1, 1))
    assert rig.error_uT() < 1
    rig.board.hardware.coils.set(2, 1)
    rig.board.sleep(0.1)
    assert rig.error_uT() > 20
    assert rig.board.wires.overlaps == 1


@settings(derandomize=True, deadline=None, max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    period_ms=st.integers(100, 3000),
    percent=st.integers(10, 99),
    cycles=st.lists(st.tuples(st.tuples(*[st.floats(-3, 3)] * 3), st.floats(0, 4)), min_size=3, max_size=8),
)
def test_no_coil_overlaps_a_sample_however_late_the_code_runs(slicer, period_ms, percent, cycles):
    pauses = {"at_s": 0, "device": "processor", "kind": "spike"}
    rig = slicer(flight={"period_ms": period_ms, "drive_percent": percent}, fault=[pauses])
    for duty, work_s in cycles:
        overruns = rig.status.overruns
        rig.cycle(duty, work_s)
        assert rig.error_uT() < 1.5
        assert rig.status.overruns > overruns or work_s * 1000 < period_ms + 10
    assert rig.board.wires.overlaps == 0
