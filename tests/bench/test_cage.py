import numpy as np
import pytest

from adcs_sim.bench.cage import SimulatedCage
from adcs_sim.bench.magnetics import square_loop_uT_per_A
from adcs_tools.cage import Cage, FieldLost, hold
from adcs_tools.cli import main

AMBIENT_UT = np.array([22.6, 12.2, -45.3])
CAGE = Cage(2.48, 1.35, 54, AMBIENT_UT, 5.0)
# Twice as fast as an orbit's field turns, at ten steps a second.
ANGLE = np.arange(3000) * 0.1 * 8 * np.pi / 5677
GOALS_UT = np.column_stack([25 * np.cos(ANGLE), np.full_like(ANGLE, 8), 50 * np.sin(ANGLE)])


def simulated(seed=0):
    return SimulatedCage(np.random.default_rng(seed), 2.48, 1.35, 54, AMBIENT_UT)


def export(tmp_path, options):
    (tmp_path / "polar.toml").write_text("[orbit]\naltitude_km = 500\ninclination_deg = 90\narg_latitude_deg = 0\n")
    assert main(["cage", str(tmp_path / "polar.toml"), "--out", str(tmp_path / "cage.csv"), *options.split()]) == 0
    return np.loadtxt(tmp_path / "cage.csv", delimiter=",", skiprows=1)


def test_exported_currents_make_the_field_by_biot_savart(tmp_path):
    options = "--duration 5677 --step-s 20 --side-m 1 1.1 1.2 --spacing-m 0.6 --turns 40 --ambient-ut 22.6 12.2 -45.3"
    rows = export(tmp_path, options)
    uT_per_A = [2 * 40 * square_loop_uT_per_A(side, np.array([0, 0, 0.3]))[2] for side in (1, 1.1, 1.2)]
    np.testing.assert_allclose(rows[:, 4:] * uT_per_A + AMBIENT_UT, rows[:, 1:4], atol=0.002)
    # Northbound over the equator the field points ahead; over the north pole, down.
    assert rows[0, 1] > 15 and rows[71, 3] > 35
    inertial = export(tmp_path, options + " --frame inertial")
    np.testing.assert_allclose(*(np.linalg.norm(table[:, 1:4], axis=1) for table in (rows, inertial)), atol=1e-4)
    assert np.abs(rows - inertial).max() > 10


@pytest.mark.parametrize("option", ["--max-current-a 0.01", "--turns 1 2", "--ambient-ut nan 0 0", "--step-s 1e-9"])
def test_bad_options_are_named_and_nothing_is_written(tmp_path, capsys, option):
    assert main(["cage", "--duration", "60", "--out", str(tmp_path / "cage.csv"), *option.split()]) == 2
    assert option.split()[0] in capsys.readouterr().err and not (tmp_path / "cage.csv").exists()


def test_command_runs_the_loop(tmp_path, capsys):
    export(tmp_path, "--duration 30 --simulate")
    assert "pass on the SIMULATED cage" in capsys.readouterr().out


@pytest.mark.parametrize("seed", range(3))
def test_loop_holds_a_tenth_of_a_microtesla_where_geometry_alone_does_not(seed):
    bench = simulated(seed)
    fields = [bench.field_uT for _ in hold(CAGE, GOALS_UT, bench, bench, lambda: bench.wait(0.1))]
    assert np.abs(fields - GOALS_UT).max() < 0.1
    bench.set_currents_A(CAGE.currents_A(GOALS_UT[0]))
    bench.wait(1)
    assert np.abs(bench.field_uT - GOALS_UT[0]).max() > 0.1


def test_loop_recovers_from_a_goal_beyond_the_supply():
    bench = simulated()
    goals = np.repeat([[0, 0, 0], [400, 0, 0], [0, 0, 0]], [1, 10, 18], axis=0)
    assert np.abs(list(hold(CAGE, goals, bench, bench, lambda: bench.wait(0.1)))[-1]).max() < 0.1


@pytest.mark.parametrize("flaw", [(1, -1, 1), (1, 1, 0), (np.nan, 1, 1)])
def test_a_reversed_dead_or_failed_probe_axis_stops_the_loop_with_the_currents_off(flaw):
    bench = simulated()

    class Probe:
        def read_uT(self):
            return bench.read_uT() * flaw

    with pytest.raises(FieldLost):
        list(hold(CAGE, [np.full(3, 40.0)] * 100, bench, Probe(), lambda: bench.wait(0.1)))
    bench.wait(1)
    np.testing.assert_allclose(bench.field_uT, AMBIENT_UT, atol=2)
