import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from adcs_sim.errors import InputError
from adcs_sim.results.trace import HEADER
from adcs_tools.report import curves, write_flight_report

MARKUP = '</script><img src=x onerror="alert(1)"> & <!-- é'
COLUMNS = HEADER.strip().split(",")
# For each canvas, its title and how many pixels have a strong colour, which grid and labels have not.
DRAWN = """
    const drawn = () => Object.fromEntries([...document.querySelectorAll("canvas")].map((canvas) => {
      const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
      let count = 0;
      for (let i = 0; i < pixels.length; i += 4) count += Math.abs(pixels[i] - pixels[i + 2]) > 60;
      return [canvas.ariaLabel, count];
    }));
"""


def make_trace(rows, wheels=True):
    """A slew of 30 degrees that settles to 0.01, with an estimate that is 0.02 degrees off about body Y."""
    rng = np.random.default_rng(0)
    t_s = np.arange(rows, dtype=float)
    trace = pd.DataFrame({"t_s": t_s, "mode": "safe", "eclipse": (t_s % 1000 >= 600) * 1}).reindex(columns=COLUMNS)
    for axis in "xyz":
        trace[f"rate_{axis}_deg_s"] = 3 * np.exp(-t_s / 300) * np.cos(t_s / 40 + ord(axis))
        trace[f"coil_{axis}_s"] = rng.uniform(-0.8, 0.8, rows)
        if wheels:
            trace[f"error_{axis}_deg"] = 30 * np.exp(-t_s / 50) + rng.normal(0, 0.01, rows)
            trace[f"est_rate_{axis}_deg_s"] = trace[f"rate_{axis}_deg_s"] + 0.003
            trace[f"wheel_{axis}_rpm"] = 4000 * np.sin(t_s / 500 + ord(axis))
    if wheels:
        truth = Rotation.from_rotvec(rng.normal(size=(rows, 3)))
        estimate = truth * Rotation.from_euler("y", 0.02, degrees=True)
        trace[[f"q_{part}" for part in "xyzw"]] = truth.as_quat()
        trace[[f"est_q_{part}" for part in "xyzw"]] = -estimate.as_quat()
    return trace


def save(out, trace, **changes):
    summary = {
        "format_version": 1,
        "scenario": MARKUP,
        "description": MARKUP,
        "seed": 7,
        "runtime": "cpython",
        "start": "2026-03-20T00:00:00+00:00",
        "simulated_s": len(trace),
        "wall_s": 1.5,
        "completed": True,
        "passed": False,
        "mode_changes": [{"t_s": 0, "mode": "idle"}, {"t_s": 700, "mode": "safe"}],
        "events": [{"t_s": 1500, "name": "device_lost", "detail": MARKUP}],
        "commands": [{"t_s": 700, "name": "set_mode", "args": {"mode": MARKUP}, "accepted": False, "reason": MARKUP}],
        "faults": [{"at_s": 1490, "until_s": None, "device": "gyro", "kind": "dead"}],
        "requirements": [
            {"name": MARKUP, "measured": 0.0123, "limit": 0.015, "unit": "deg", "verdict": "pass"},
            {"name": "Detumbled", "measured": None, "limit": 1500, "unit": "s", "verdict": "fail"},
            {"name": "Later", "measured": None, "limit": 1, "unit": "s", "verdict": "skipped"},
        ],
        "warnings": [MARKUP],
        "coil_overlaps": 0,
        "wheel_max_rpm": 8000,
        "slicing": [[9.0, "sample", 1], [9.01, "sample", 0], [9.05, "coil_y", -1], [9.6, "coil_y", 0]],
    }
    (out / "summary.json").write_text(json.dumps(summary | changes))
    trace.to_csv(out / "trace.csv", index=False)
    return out


def test_it_draws_zooms_and_keeps_text_as_text(tmp_path, browse):
    report = write_flight_report(save(tmp_path, make_trace(4000)))
    assert not re.search("https?:", report.read_text(encoding="utf-8"))
    script = """
        const { box, x, caption } = panels[5];
        const point = (type, t, shiftKey) => box.dispatchEvent(
          new PointerEvent(type, { clientX: box.getBoundingClientRect().left + x(t), shiftKey }));
        const seen = { whole: drawn(), views: [] };
        const note = () => seen.views.push([view.from, view.to]);
        point("pointerdown", 2000); point("pointermove", 1000); point("pointerup", 1000); note();
        seen.zoomed = drawn();
        point("pointerdown", 1500, true); point("pointermove", 1200); point("pointerup", 1500); note();
        point("pointermove", 1400.5);
        seen.readout = caption.querySelector(".readout").textContent;
        box.dispatchEvent(new MouseEvent("dblclick")); note();
        document.querySelector("a[data-t='1500']").click(); note();
        const { y } = verticalScale(-30, 30, 0.01, 170);
        seen.smallErrorPixels = y(0) - y(0.01);
        seen.badges = [...document.querySelectorAll(".badge")].map((badge) => badge.textContent);
        seen.images = document.images.length;
        seen.warning = document.querySelector(".warning").textContent;
        return seen;
    """
    seen = browse(report, DRAWN + script)
    assert len(seen["whole"]) == 8
    assert min(seen["whole"].values()) > 500
    assert [title for title in seen["whole"] if seen["whole"][title] == seen["zoomed"][title]] == [
        "Time slicing of one cycle"
    ]
    assert np.allclose(seen["views"], [(1000, 2000), (1300, 2300), (0, 4000), (1400, 1800)], atol=5)
    assert float(seen["readout"].split()[1]) == pytest.approx(50 * np.sin(1400 / 500 + ord("x")), abs=0.2)
    assert seen["smallErrorPixels"] > 10
    assert seen["badges"] == ["fail", "pass", "fail", "skipped"]
    assert (seen["images"], seen["warning"]) == (0, MARKUP)


@pytest.mark.parametrize(("rows", "plots"), [(0, []), (1, ["Body rate", "Coil use"]), (50, ["Body rate", "Coil use"])])
def test_plots_without_data_are_left_out(tmp_path, browse, rows, plots):
    nothing = dict.fromkeys(("mode_changes", "events", "commands", "faults", "requirements", "slicing"), ())
    report = write_flight_report(save(tmp_path, make_trace(rows, wheels=False), completed=False, **nothing))
    titles = browse(report, DRAWN + "zoomAround(0, 0); return Object.keys(drawn());")
    assert titles == ["Timeline", *plots]
    assert ">incomplete<" in report.read_text(encoding="utf-8")


def test_estimation_errors_are_in_body_axes_whatever_the_quaternions_sign(tmp_path):
    values = curves.read_curves(save(tmp_path, make_trace(20)) / "trace.csv").values
    assert np.allclose([values[f"est_error_{axis}_deg"] for axis in "xyz"], [[0], [0.02], [0]], atol=1e-7)
    assert np.allclose(values["est_error_z_deg_s"], 0.003)


@settings(derandomize=True, database=None, deadline=None, max_examples=15)
@given(rows=st.integers(2, 3000), where=st.floats(0, 0.999))
def test_thinning_keeps_a_single_spike_and_every_eclipse(tmp_path_factory, rows, where):
    trace = make_trace(rows, wheels=False)
    spike = int(where * rows)
    trace.loc[spike, ["rate_x_deg_s", "rate_y_deg_s"]] = 99, -99
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(curves, "MAX_POINTS", 100)
        patch.setattr(curves, "_CHUNK_ROWS", 333)
        read = curves.read_curves(save(tmp_path_factory.mktemp("run"), trace) / "trace.csv")
    assert len(read.t_s) <= 100
    assert (read.values["rate_x_deg_s"].max(), read.values["rate_y_deg_s"].min()) == (99, -99)
    assert abs(read.t_s[read.values["rate_x_deg_s"].argmax()] - spike) < read.stride
    assert read.eclipse_edges_s == [t_s for t_s in (600, 1000, 1600, 2000, 2600) if t_s < rows]


def test_a_cut_last_line_and_values_that_are_not_finite_are_left_out(tmp_path):
    trace = make_trace(10)
    trace.loc[3, ["rate_x_deg_s", "est_q_w", "est_rate_x_deg_s"]] = np.inf
    trace.loc[4, [f"est_q_{part}" for part in "wxyz"]] = 0
    path = save(tmp_path, trace) / "trace.csv"
    path.write_bytes(path.read_bytes()[:-100])
    read = curves.read_curves(path)
    assert len(read.t_s) == 9
    assert np.flatnonzero(~np.isfinite(read.values["est_error_x_deg"])).tolist() == [3, 4]
    assert np.isnan(read.values["rate_x_deg_s"][3])


def test_a_flood_of_events_does_not_hide_a_late_fault(tmp_path):
    events = [{"t_s": i / 100, "name": "overrun", "detail": ""} for i in range(20_000)]
    text = write_flight_report(save(tmp_path, make_trace(1500), events=events)).read_text(encoding="utf-8")
    assert "<td>gyro dead</td>" in text
    assert "18,004 more are in summary.json" in text


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("summary.json", "{"),
        ("summary.json", '{"format_version": 2}'),
        ("trace.csv", "a,b\n1,2\n"),
        ("trace.csv", None),
    ],
)
def test_a_damaged_file_is_named(tmp_path, name, content):
    path = save(tmp_path, make_trace(5)) / name
    path.write_text(content) if content else path.unlink()
    with pytest.raises(InputError, match=name):
        write_flight_report(tmp_path)
