"""`adcs cage`: a scenario's field, and the currents that make it in a Helmholtz cage."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from adcs_sim.errors import InputError
from adcs_tools.commands.calibrate import positive

if TYPE_CHECKING:
    import numpy as np

    from adcs_tools.cage import Cage

_MAX_ROWS = 10_000_000
_MAX_AMBIENT_UT = 2000
_HELD_UT = 0.1
_LOOP_STEP_S = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", nargs="?", default="mission", metavar="SCENARIO", help="bundled name or TOML file")
    parser.add_argument("--out", type=Path, default="cage.csv", help="default: %(default)s")
    parser.add_argument(
        "--frame", choices=["orbit", "inertial"], default="orbit", help="that the cage's axes stand for"
    )
    parser.add_argument("--step-s", type=positive, default=1.0, metavar="S", help="between rows (default: 1)")
    parser.add_argument("--duration", type=positive, metavar="S", help="default: the scenario's")
    parser.add_argument(
        "--ambient-ut", type=float, nargs=3, metavar=("X", "Y", "Z"), help="the room's field, to cancel"
    )
    parser.add_argument("--simulate", action="store_true", help="also run the field loop on a simulated cage")
    coils = parser.add_argument_group("square coil pairs (one number, or one for each of X, Y and Z)")
    for flag, default, text in (
        ("--side-m", [1.0], "side of a coil (default: 1)"),
        ("--spacing-m", None, "between the coils of a pair (default: 0.5445 sides)"),
        ("--turns", [50.0], "on each coil (default: 50)"),
        ("--max-current-a", [5.0], "of the supply (default: 5)"),
    ):
        coils.add_argument(flag, type=positive, nargs="+", default=default, metavar="N", help=text)


def run(args: argparse.Namespace) -> int:
    import numpy as np

    from adcs_sim.scenario import load
    from adcs_tools.cage import orbit_field_uT

    cage = _cage(args)
    scenario = load(args.scenario, {"duration_s": args.duration} if args.duration else None)
    if scenario.duration_s / args.step_s > _MAX_ROWS:
        raise InputError(f"--step-s: expected at most {_MAX_ROWS:,} rows over {scenario.duration_s:g} s")
    t_s = np.arange(int(scenario.duration_s / args.step_s + 1e-9) + 1) * args.step_s
    field_uT = orbit_field_uT(scenario, t_s, args.frame)
    currents_A = cage.currents_A(field_uT)
    peaks_A = np.abs(currents_A).max(axis=0)
    if np.any(peaks_A > cage.max_current_A):
        raise InputError(f"--max-current-a: this field needs {_triple(peaks_A)} A; add turns or raise the limit")
    args.out.parent.mkdir(parents=True, exist_ok=True)
    header = "t_s,field_x_uT,field_y_uT,field_z_uT,current_x_A,current_y_A,current_z_A"
    np.savetxt(args.out, np.column_stack([t_s, field_uT, currents_A]), "%.6f", ",", header=header, comments="")
    print(f"Sides {_triple(cage.side_m)} m, turns {_triple(cage.turns)}: {_triple(cage.uT_per_A)} uT/A")
    print(f"Wrote {len(t_s)} rows to {args.out}; the highest currents are {_triple(peaks_A)} A")
    if args.ambient_ut is None:
        print("note: the room's field is not cancelled; measure it and give --ambient-ut", file=sys.stderr)
    return _simulate(cage, t_s, field_uT, scenario.seed) if args.simulate else 0


def _triple(values: "np.ndarray | float") -> str:
    import numpy as np

    return ", ".join(f"{value:.4g}" for value in np.broadcast_to(values, 3))


def _cage(args: argparse.Namespace) -> "Cage":
    import numpy as np

    from adcs_tools.cage import EVENEST_SPACING, Cage

    for name in ("side_m", "spacing_m", "turns", "max_current_a"):
        if len(getattr(args, name) or [0]) not in (1, 3):
            raise InputError(f"--{name.replace('_', '-')}: expected one number or three")
    ambient_uT = np.array(args.ambient_ut or [0.0, 0.0, 0.0])
    if not np.all(np.abs(ambient_uT) < _MAX_AMBIENT_UT):
        raise InputError(f"--ambient-ut: expected microtesla, each under {_MAX_AMBIENT_UT}")
    side_m = np.array(args.side_m)
    spacing_m = np.array(args.spacing_m) if args.spacing_m else EVENEST_SPACING * side_m
    return Cage(side_m, spacing_m, np.array(args.turns), ambient_uT, np.array(args.max_current_a))


def _simulate(cage: "Cage", t_s: "np.ndarray", field_uT: "np.ndarray", seed: int) -> int:
    import numpy as np
    from tqdm import tqdm

    from adcs_sim.bench.cage import SimulatedCage
    from adcs_tools.cage import FieldLost, hold

    bench = SimulatedCage(np.random.default_rng(seed), cage.side_m, cage.spacing_m, cage.turns, cage.ambient_uT)
    loop_s = np.arange(0, t_s[-1] + _LOOP_STEP_S / 2, _LOOP_STEP_S)
    goals_uT = np.column_stack([np.interp(loop_s, t_s, axis) for axis in field_uT.T])
    steps = hold(cage, tqdm(goals_uT, disable=None, leave=False), bench, bench, lambda: bench.wait(_LOOP_STEP_S))
    try:
        errors_uT = np.fromiter((bench.field_uT for _ in steps), (float, 3)) - goals_uT
    except FieldLost as error:
        print(f"FAIL on the SIMULATED cage: {error}")
        return 1
    rms_uT, worst_uT = np.sqrt(np.mean(errors_uT**2)), np.abs(errors_uT).max()
    verdict = "pass" if worst_uT < _HELD_UT else "FAIL"
    print(f"{verdict} on the SIMULATED cage: {rms_uT:.3f} uT RMS, {worst_uT:.3f} at worst; the limit is {_HELD_UT}")
    return 0 if worst_uT < _HELD_UT else 1
