"""`adcs validate`: the published cases, flown and set against their figures."""

import argparse
import importlib
from pathlib import Path

from adcs_sim.errors import InputError
from adcs_tools.validation import STUDIES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", nargs="?", type=str.lower, choices=STUDIES, help="only this study's cases")
    parser.add_argument("--full", action="store_true", help="fly the slow cases too, and every run of a campaign")
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep the table and each flight's trace there")
    parser.add_argument("--seed", type=int, metavar="N", help="use this seed instead of the scenarios'")
    parser.add_argument("--jobs", type=int, metavar="J", help="flights at a time (default: one for each core)")


def run(args: argparse.Namespace) -> int:
    if args.jobs is not None and args.jobs < 1:
        raise InputError(f"--jobs: expected at least 1, not {args.jobs}")
    if args.out:
        args.out.mkdir(parents=True, exist_ok=True)

    from tqdm import tqdm

    from adcs_tools.validation import table
    from adcs_tools.validation.runner import validate

    studies = [args.study] if args.study else STUDIES
    cases = [case for name in studies for case in importlib.import_module(f"adcs_tools.validation.{name}").cases()]
    with tqdm(total=1.0, bar_format="{l_bar}{bar}| [{elapsed}<{remaining}]", disable=None, leave=False) as bar:
        rows = validate(
            cases,
            full=args.full,
            seed=args.seed,
            out=args.out,
            jobs=args.jobs,
            progress=lambda share: bar.update(share - bar.n),
        )
    print(table.describe(rows))
    if args.out:
        table.write(args.out, rows, args.full)
        print(f"Wrote validation.json, validation.md and a folder for each flight in {args.out}")
    return 1 if any(row.verdict == "miss" for row in rows) else 0
