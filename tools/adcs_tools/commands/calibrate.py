"""`adcs calibrate`: bench logs to parameters."""

import argparse
import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adcs_sim.errors import InputError

if TYPE_CHECKING:
    from adcs_tools.calibration.result import Result

_BALANCED_N_M = 1e-4


def positive(text: str) -> float:
    if not 1e-12 < float(text) < 1e12:
        raise argparse.ArgumentTypeError(f"expected a positive number, not {text}")
    return float(text)


def seed(text: str) -> int:
    if int(text) < 0:
        raise argparse.ArgumentTypeError(f"expected 0 or more, not {text}")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    tools = parser.add_subparsers(dest="tool", required=True, metavar="TOOL")

    def log_tool(name: str, summary: str, columns: str) -> argparse.ArgumentParser:
        tool = tools.add_parser(name, help=summary, description=summary)
        tool.add_argument("file", type=Path, metavar="FILE", help=f"a table of {columns}")
        tool.add_argument("--json", action="store_true", help="print the result as one JSON object")
        tool.add_argument("--out", type=Path, default="calibration.toml", help="parameter file (default: %(default)s)")
        tool.add_argument("--unit", action="append", default=[], help="for columns that name none; may be repeated")
        tool.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="where the numbers leave it open")
        return tool

    mag = log_tool("mag", "a magnetometer's matrix and offset", "x, y, z and, if measured, ref_x, ref_y, ref_z")
    mag.add_argument("--field-ut", type=positive, metavar="F", help="the field's strength, if there is no reference")
    mag.add_argument("--ref-unit", metavar="UNIT", help="the reference's unit, if its header names none")
    mag.add_argument("--counts-per-ut", type=positive, metavar="N", help="the driver's scale, for a log in counts")
    mag.add_argument("--no-plot", action="store_true", help="skip the picture beside the parameter file")

    coil = log_tool("coil", "a square coil's dipole per volt", "distance_mm, voltage_V, field_uT along the coil's axis")
    coil.add_argument("--side-mm", type=positive, required=True, metavar="L", help="mean side of the winding")
    coil.add_argument("--axis", choices=list("xyz"), type=str.lower, help="which of the board's coils this is")
    coil.add_argument("--supply-v", type=positive, metavar="V", help="voltage fully on (default: the log's highest)")

    inertia = log_tool("inertia", "inertia from wheel torque and the gyro", "time, rates, and wheel speeds or torques")
    inertia.add_argument("--wheel-inertia-kg-m2", type=positive, metavar="J", help="of one rotor, for wheel speeds")

    balance = log_tool("balance", "the centre of mass from free swings", "time, rates and accelerometer readings")
    balance.add_argument("--mass-kg", type=positive, required=True, metavar="M", help="of all that floats")
    balance.add_argument("--slider-kg", type=positive, required=True, metavar="M", help="of one balancing mass")
    balance.add_argument(
        "--inertia-kg-m2", type=float, nargs="+", metavar="J", help="3 or 9 numbers (default: the parameter file's)"
    )

    samples = tools.add_parser("samples", help="write a simulated sample log for each tool")
    samples.add_argument("folder", type=Path, metavar="DIR")
    samples.add_argument("--seed", type=seed, help="simulate new logs in place of the bundled ones")

    rehearsal = tools.add_parser("autobalance", help="rehearse closed-loop balancing on a simulated air bearing")
    rehearsal.add_argument("--seed", type=seed, default=1, help="draws the unbalance and the sensors' errors")


def run(args: argparse.Namespace) -> int:
    if args.tool == "samples":
        return _write_samples(args.folder, args.seed)
    if args.tool == "autobalance":
        return _rehearse_balancing(args.seed)
    from adcs_tools.calibration import air_bearing_tools, coil_tool, mag_tool, parameter_file

    tools = {
        "mag": mag_tool.calibrate,
        "coil": coil_tool.calibrate,
        "inertia": air_bearing_tools.inertia,
        "balance": air_bearing_tools.balance,
    }
    result = tools[args.tool](args)
    written = []
    if result.parameters:
        parameter_file.update(args.out, result.parameters)
        written.append(args.out)
    if result.plot and not args.no_plot:
        written.append(args.out.parent / f"{args.out.stem}-{args.tool}.png")
        result.plot(written[-1])
    _show(result, args.json)
    if written and not args.json:
        print("\nWrote", " and ".join(map(str, written)))
    return 0


def _show(result: "Result", as_json: bool) -> None:
    figures = {name: _plain(value) for name, value in result.figures.items()}
    for note in result.notes:
        print(f"note: {note}", file=sys.stderr)
    if as_json:
        print(json.dumps({"format_version": 1, **figures}))
        return
    for name, value in figures.items():
        cells = value if isinstance(value, list) else [value]
        for i, row in enumerate(cells if isinstance(cells[0], list) else [cells]):
            texts = (f"{cell:.5g}" if isinstance(cell, float) else "-" if cell is None else cell for cell in row)
            print(f"{'' if i else name:<26}" + "".join(f"{text:>13}" for text in texts))


def _plain(value: Any) -> Any:
    """JSON has no arrays and no NaN."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and math.isnan(value) else value


def _write_samples(folder: Path, seed: int | None) -> int:
    from adcs_sim.bench import logs

    paths = {tool: folder / f"simulated-{tool}.csv" for tool in logs.OPTIONS}
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; expected a folder")
    folder.mkdir(parents=True, exist_ok=True)
    texts = {} if seed is None else logs.simulate(seed)
    print("Wrote simulated logs. Try them in this order:")
    for tool, path in paths.items():
        path.write_text(texts.get(tool) or (logs.SAMPLES / path.name).read_text())
        # A file of their own: in calibration.toml, simulated values could end up on a real board.
        print(f"  adcs calibrate {tool} {path} --out {folder / 'simulated.toml'} {logs.OPTIONS[tool]}".rstrip())
    return 0


def _rehearse_balancing(seed: int) -> int:
    from itertools import chain

    import numpy as np
    from scipy.constants import g

    from adcs_sim.bench.air_bearing import Platform
    from adcs_tools.calibration.auto_balance import balance

    platform = Platform(np.random.default_rng(seed))
    print(f"{'SIMULATED air bearing':<24}{'sliders x, y, z (mm)':>24}   true gravity torque (N m): level, worst")
    for step in chain(["start"], balance(platform)):
        level, worst = (g * np.linalg.norm(platform.moment_kg_m[:axes]) for axes in (2, 3))
        print(f"{step:<24}{''.join(f'{1000 * x:8.3f}' for x in platform.slider_goal_m)}{level:35.1e}{worst:9.1e}")
    print(f"{'pass' if worst < _BALANCED_N_M else 'FAIL'}: the limit is {_BALANCED_N_M:.0e} N m")
    return 0 if worst < _BALANCED_N_M else 1
