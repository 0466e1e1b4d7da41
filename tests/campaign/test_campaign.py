import csv
import json
import runpy
import signal
from pathlib import Path

import numpy as np
import pytest

from adcs_sim.scenario import load
from adcs_tools.campaign import results, runner, workers
from adcs_tools.cli import main

SCENARIO = """
base = "autonomous"
duration_s = 20
seed = 11

[[requirement]]
name = "=rate, <b>peak</b>"
signal = "rate"
limit = 100

[[requirement]]
signal = "rate_estimate_error"
statistic = "rms"
limit = 100
"""


def rows(out):
    with open(out / "runs.csv", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def campaign(scenario, out, *options, runs=4):
    return main(["campaign", str(scenario), "--runs", str(runs), "--out", str(out), "--no-report", *options])


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "short.toml"
    path.write_text(SCENARIO)
    return path


@pytest.fixture(scope="module")
def reference(scenario):
    """Four runs on two worker processes."""
    out = scenario.parent / "reference"
    assert main(["campaign", str(scenario), "--runs", "4", "--jobs", "2", "--out", str(out)]) == 0
    return out


@pytest.fixture
def flown(monkeypatch):
    """Flies in this process, one run after another, and lists the seeds."""
    seeds = []

    def here(function, to_do, jobs):
        for seed in to_do:
            seeds.append(seed)
            yield seed, function(seed)

    monkeypatch.setattr(workers, "on_cores", here)
    return seeds


def fail_on_seed_13(patch, error):
    fly = runner.fly

    def failing(scenario, out, modules):
        if scenario.seed == 13:
            raise error
        return fly(scenario, out)

    patch.setattr(runner, "fly", failing)


def test_a_campaign_writes_its_table_summary_and_report(reference):
    table, summary = rows(reference), json.loads((reference / "summary.json").read_text())
    assert [(row["run"], row["seed"], row["passed"]) for row in table] == [(f"{n}", f"1{n}", "1") for n in range(1, 5)]
    peaks = {float(row["'=rate, <b>peak</b>"]): int(row["seed"]) for row in table}
    assert (summary["runs"], summary["passed_runs"], len(peaks)) == (4, 4, 4)
    assert summary["requirements"][0]["worst"][0] == {"seed": peaks[max(peaks)], "measured": max(peaks)}
    assert "<b>peak" not in (reference / "report.html").read_text(encoding="utf-8")


def test_a_run_is_repeated_alone_from_its_seed(scenario, reference, tmp_path):
    assert main(["sim", str(scenario), "--seed", "13", "--disperse", "--out", str(tmp_path), "--no-report"]) == 0
    alone = [each["measured"] for each in json.loads((tmp_path / "summary.json").read_text())["requirements"]]
    assert alone == [float(cell) for cell in list(rows(reference)[2].values())[4:6]]


def test_an_interrupted_campaign_resumes_to_the_results_of_two_jobs(scenario, reference, tmp_path, flown, monkeypatch):
    with monkeypatch.context() as patch:
        fail_on_seed_13(patch, KeyboardInterrupt())
        assert campaign(scenario, tmp_path) == 130
    assert rows(tmp_path) == rows(reference)[:2]
    assert not json.loads((tmp_path / "summary.json").read_text())["completed"]
    journal = tmp_path / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-20])  # as after a power cut
    flown.clear()
    assert campaign(scenario, tmp_path) == 0
    assert flown == [12, 13, 14] and rows(tmp_path) == rows(reference)
    assert campaign(scenario, tmp_path, runs=5) == 0
    assert flown == [12, 13, 14, 15]


def test_a_crash_is_recorded_and_tried_again(scenario, reference, tmp_path, flown, monkeypatch, capsys):
    with monkeypatch.context() as patch:
        fail_on_seed_13(patch, MemoryError("too little"))
        assert campaign(scenario, tmp_path) == 1
    crashed = rows(tmp_path)[2]
    assert (crashed["passed"], crashed["error"]) == ("0", "MemoryError: too little")
    assert crashed["q_w"] == rows(reference)[2]["q_w"]
    assert "Seed 13 crashed" in capsys.readouterr().out
    assert campaign(scenario, tmp_path) == 0
    assert flown[4:] == [13] and rows(tmp_path) == rows(reference)


def test_a_worker_that_dies_costs_only_its_own_run():
    """The worker raises each "seed" as a signal in itself, and only one of them is fatal."""
    outcomes = list(workers.on_cores(signal.raise_signal, [signal.SIGINT, signal.SIGKILL, signal.SIGCHLD], jobs=1))
    assert [result for _, result in outcomes] == [None, "its process ended with status -9", None]
    assert isinstance(outcomes[1][1], workers.WorkerLost)


def test_other_results_are_neither_mixed_in_nor_overwritten(scenario, reference, tmp_path, monkeypatch, capsys):
    before = {path: path.read_bytes() for path in reference.iterdir()}
    other = tmp_path / "short.toml"
    other.write_text(SCENARIO + "[dispersion]\nrate_deg_s = 2")
    assert campaign(other, reference) == 2
    assert "different scenario" in capsys.readouterr().err
    monkeypatch.setattr("adcs_tools.campaign.journal.code_digest", lambda: "edited")
    assert campaign(scenario, reference) == 2
    assert "different firmware" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in reference.iterdir()} == before
    (tmp_path / "summary.json").write_text("a flight's")
    assert campaign(scenario, tmp_path) == 2
    assert (tmp_path / "summary.json").read_text() == "a flight's"


@pytest.mark.parametrize("options", [["--runs", "0"], ["--runs", "1000000"], ["--jobs", "0"]])
def test_bad_counts_are_refused_before_anything_is_written(scenario, tmp_path, options, capsys):
    assert campaign(scenario, tmp_path / "out", *options) == 2
    assert options[0] in capsys.readouterr().err and not Path(tmp_path / "out").exists()


def test_a_dask_cluster_gives_the_same_results(scenario, reference, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        assert campaign(scenario, tmp_path, "--scheduler", cluster.scheduler_address) == 0
    assert rows(tmp_path) == rows(reference)


def test_percentiles_are_numpys_and_a_run_without_a_figure_ranks_worst(scenario):
    figures = np.random.default_rng(0).permutation(97).tolist() + [None] * 3
    runs = [
        {"seed": seed, "passed": bool(figure), "error": "", "measured": [figure, None]}
        | {"verdicts": ["fail" if figure is None else "pass", "skipped"]}
        for seed, figure in enumerate(figures)
    ]
    summary = results.summarise(load(scenario), runs, True, 0)
    [requirement] = summary["requirements"]
    expected = np.percentile([1e9 if x is None else x for x in figures], [5, 50, 95], method="inverted_cdf")
    assert list(requirement["percentiles"].values()) == [*expected, None]
    assert [run["seed"] for run in requirement["worst"]][:4] == [97, 98, 99, figures.index(96)]
    assert (requirement["pass_share"], summary["skipped"]) == (0.97, ["rms of rate_estimate_error"])


def test_the_projects_campaigns_load_and_make_one_table(tmp_path, flown, capsys):
    script = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "fly_campaigns.py"))
    assert min(load(path).seed for path in script["FILES"].values()) > 2000
    script["FILES"]["short"] = tmp_path / "short.toml"
    pointing = '[[requirement]]\nsignal = "pointing_error"\nlimit = 1\n[campaign]\nruns = 4\ngoal = 1'
    script["FILES"]["short"].write_text(SCENARIO + pointing)
    assert script["main"](["short", "--runs", "2", "--out", str(tmp_path)]) == 1
    assert "\n| `short` | 2 | 0 | 1 of 4 | no data, no data |  | 0 |" in capsys.readouterr().out
    assert flown == [11, 12] and abs(float(rows(tmp_path / "short")[0]["beta_deg"])) == pytest.approx(30, abs=1)
