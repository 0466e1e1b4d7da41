"""`adcs decode`: telemetry to CSV, one table for each kind of packet."""

import argparse
import csv
import json
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from adcs.link.dictionary import TELEMETRY
from adcs_tools.ground import source
from adcs_tools.spreadsheet import inert_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source.add_source_arguments(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="write state.csv, sensors.csv and so on here")
    parser.add_argument(
        "--packet", choices=TELEMETRY, help="only this kind (default: state on standard output, all with --out)"
    )


def run(args: argparse.Namespace) -> int:
    wanted = args.packet or (None if args.out else "state")
    writers: dict[str, Any] = {}
    with ExitStack() as files:
        for name, packet in source.telemetry(args):
            if wanted not in (None, name):
                continue
            if name not in writers:
                file = sys.stdout
                if args.out:
                    args.out.mkdir(parents=True, exist_ok=True)
                    file = files.enter_context(open(args.out / f"{name}.csv", "w", encoding="utf-8", newline=""))
                writers[name] = csv.writer(file, lineterminator="\n")
                writers[name].writerow(packet)
            writers[name].writerow(map(_cell, packet.values()))
    if not writers:
        print(f"the telemetry holds no {wanted} packet", file=sys.stderr)
    elif args.out:
        print(f"wrote {', '.join(f'{name}.csv' for name in writers)} to {args.out}")
    return 0


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if value != value else f"{value:.11g}"
    if isinstance(value, str):
        return inert_text(value)
    return "" if value is None else json.dumps(value)
