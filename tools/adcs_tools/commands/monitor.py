"""`adcs monitor`: telemetry, one line a packet."""

import argparse
import json
import math
from pathlib import Path

from adcs.link.dictionary import TELEMETRY
from adcs_tools.ground import source


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source.add_source_arguments(parser)
    parser.add_argument("--record", type=Path, metavar="FILE", help="also append the port's bytes to this file")
    parser.add_argument("--packet", action="append", choices=TELEMETRY, help="show only this kind; may be repeated")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")


def run(args: argparse.Namespace) -> int:
    for name, packet in source.telemetry(args, args.record):
        if args.packet and name not in args.packet:
            continue
        if args.json:
            # JSON has no NaN or infinity.
            finite = {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in packet.items()}
            print(json.dumps({"packet": name, **finite}), flush=True)
        else:
            print(f"{packet['t_s']:10.3f}  {source.describe(name, packet)}", flush=True)
    return 0
