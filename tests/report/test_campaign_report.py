import json

import numpy as np
import pandas as pd
import pytest

from adcs_tools.report import write_campaign_report

MARKUP = "=<img src=x> error"


def save(out, columns, limit=1.0):
    """A campaign with one requirement a column."""
    runs = pd.DataFrame(columns, dtype=float)
    requirements = [
        {
            "name": name,
            "unit": "deg",
            "limit": limit,
            "pass_share": (values <= limit).mean(),
            "percentiles": {
                key: values.quantile(q) for key, q in (("p5", 0.05), ("p50", 0.5), ("p95", 0.95), ("max", 1))
            },
            "worst": [{"seed": 100 + run, "measured": value} for run, value in values.nlargest(3).items()],
        }
        for name, values in runs.items()
    ]
    passed = (runs <= limit).all(axis=1)
    summary = {
        "format_version": 1,
        "completed": True,
        "skipped": ["Later"],
        "scenario": MARKUP,
        "runs": len(runs),
        "passed_runs": int(passed.sum()),
        "wall_s": 9,
    }
    (out / "summary.json").write_text(json.dumps(summary | {"requirements": requirements}))
    runs = runs.rename(columns={MARKUP: f"'{MARKUP}"})
    runs.assign(run=runs.index, seed=100 + runs.index, passed=passed, error="").to_csv(out / "runs.csv", index=False)
    return out


def test_bars_lie_on_their_side_of_the_limit_and_failed_runs_are_listed(tmp_path, browse):
    spread = np.random.default_rng(0).uniform(0.2, 0.9, 96)
    columns = {MARKUP: [*spread, 1.0, 1.001, 400, None], "Steady": np.full(100, 0.5)}
    script = """
        const runs = (svg, kind) => [...svg.querySelectorAll(`.${kind}`)].reduce((sum, bar) => {
          const past = bar.getBBox().x + 0.5 > svg.querySelector(".limit").getBBox().x;
          return sum + (past === (kind === "over") && bar.getBBox().height > 0) * bar.textContent.split(" ")[1];
        }, 0);
        return {
          runs: [...document.querySelectorAll("svg")].map((svg) => [runs(svg, "within"), runs(svg, "over")]),
          tables: [...document.querySelectorAll("tbody")].map((body) =>
            [...body.rows].map((row) => [...row.cells].slice(0, 3).map((cell) => cell.textContent))),
        };
    """
    seen = browse(write_campaign_report(save(tmp_path, columns)), script)
    assert seen["runs"] == [[97, 2], [100, 0]]
    verdicts, failures = seen["tables"]
    assert verdicts == [["fail", MARKUP, "97 %"], ["pass", "Steady", "100 %"], ["skipped", "Later", "not flown"]]
    assert [row[1:] for row in failures] == [
        ["197", f"{MARKUP}: 1.001 deg"],
        ["198", f"{MARKUP}: 400 deg"],
        ["199", f"{MARKUP}: no data"],
    ]


@pytest.mark.parametrize(
    ("values", "limit", "bars"), [([0.3], 1, 1), ([0, 0], 0, 1), ([1, 1], 1, 1), ([None], 1, 0), ([1e-9, 1e9], 1, 2)]
)
def test_degenerate_distributions_still_draw(tmp_path, values, limit, bars):
    text = write_campaign_report(save(tmp_path, {"Error": values}, limit)).read_text(encoding="utf-8")
    assert text.count("<rect") == bars
    assert "nan" not in text
