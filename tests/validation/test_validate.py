"""`adcs validate`: its verdicts, its files, and the quick cases themselves."""

import importlib
import json

import pytest

from adcs_sim.scenario import load
from adcs_tools.cli import main
from adcs_tools.validation import STUDIES, mohsen, table
from adcs_tools.validation.case import Calculation, Case, Flight
from adcs_tools.validation.runner import validate

# mohsen_1 starts at 2.865 deg/s about X, and five seconds in idle hardly change that.
REQUIREMENTS = [
    {"name": "loose", "signal": "rate", "limit": 10},
    {"name": "tight", "signal": "rate", "limit": 1},
    {"name": "rest", "signal": "rate", "statistic": "settling_time", "band": 0.1, "limit": 3},
]
BRIEF = {"duration_s": 5, "requirement": REQUIREMENTS}
SHORT = Flight("mohsen_1", BRIEF)


def case(requirement, best=SHORT, own=None, **options):
    return Case("Study", requirement, "3 deg/s", own, best, **options)


@pytest.mark.parametrize("study", STUDIES)
def test_every_case_names_a_requirement_of_its_flights(study):
    for each in importlib.import_module(f"adcs_tools.validation.{study}").cases():
        for flight in (each.own, each.best):
            if isinstance(flight, Flight):
                assert each.requirement in [r.title for r in load(flight.scenario, flight.overrides).requirement]


def test_a_miss_is_exit_1_and_what_was_left_out_is_said(monkeypatch, tmp_path, capsys):
    slower = Flight("mohsen_2", BRIEF)
    cases = [case("loose", own=slower), case("tight", gap="The reason."), case("rest"), case("loose", slow=True)]
    monkeypatch.setattr(mohsen, "cases", lambda: cases)
    assert main(["validate", "Mohsen", "--jobs", "1", "--out", str(tmp_path)]) == 1
    printed = capsys.readouterr().out
    assert "[1] The reason." in printed and "never" in printed
    assert "1 passed, 0 with a known gap, 2 missed. 1 slow case was skipped" in printed
    kept = json.loads((tmp_path / "validation.json").read_text())
    assert kept["format_version"] == 1
    assert [row["verdict"] for row in kept["cases"]] == ["pass", "miss", "miss", "skipped"]
    assert (kept["cases"][0]["own"], kept["cases"][0]["best"]) == pytest.approx((1.719, 2.865), abs=0.1)
    assert (tmp_path / "mohsen_1" / "seed-1" / "trace.csv").exists()
    assert "| tight [1] | 3 deg/s |" in (tmp_path / "validation.md").read_text()


def test_a_campaigns_worst_mean_and_share_are_those_of_its_runs(tmp_path):
    near = {"requirement": [{"name": "near", "signal": "rate", "limit": 2.9}]}
    runs = Flight("mohsen_1", BRIEF | near, runs=300, quick_runs=8)
    cases = [case("near", runs, over_runs=kind, least_share_percent=10) for kind in ("worst", "mean", "share")]
    worst, mean, share = validate(cases, out=tmp_path, jobs=1)
    measured = [float(line.split(",")[4]) for line in (tmp_path / "mohsen_1" / "runs.csv").read_text().splitlines()[1:]]
    assert len(set(measured)) == 8 and "8 of 300 runs" in worst.case
    assert (worst.best, worst.verdict) == (max(measured), "miss")
    assert mean.best == pytest.approx(sum(measured) / 8)
    assert (share.best, share.verdict) == (100 * sum(value <= 2.9 for value in measured) / 8, "pass")
    assert ">= 10 %" in table.describe([share])


def test_a_calculation_is_given_the_seed_and_nan_is_a_miss():
    cases = [case("", Calculation(figure, "uT", 8)) for figure in (float, lambda seed: float("nan"))]
    seeded, not_a_number = validate(cases, seed=7)
    assert (seeded.best, seeded.verdict, not_a_number.verdict) == (7, "pass", "miss")


def test_short_of_a_target_is_a_gap_and_past_the_limit_still_a_miss():
    cases = [case("", Calculation(float, "uT", limit), target=target) for limit, target in ((3, 2), (3, 1), (1.5, 1))]
    assert [row.verdict for row in validate(cases, seed=2)] == ["pass", "gap", "miss"]


def test_two_flights_cannot_share_a_name():
    with pytest.raises(ValueError, match="mohsen_1"):
        validate([case("loose", own=Flight("mohsen_1", BRIEF | {"seed": 2}))])


@pytest.mark.parametrize("option", [["--jobs", "0"], ["--seed", "-1"]])
def test_bad_options_are_exit_2(option, capsys):
    assert main(["validate", "mohsen", *option]) == 2
    assert option[0][2:] in capsys.readouterr().err


def test_junaids_cases_pass(capsys):
    assert main(["validate", "junaid", "--jobs", "1"]) == 0, capsys.readouterr().out


@pytest.mark.soak
def test_every_case_passes(capsys):
    assert main(["validate", "--full"]) == 0, capsys.readouterr().out
