"""adcs sim: fly a scenario."""

import argparse
from pathlib import Path

from adcs_sim.runtimes import NAMES
from adcs_tools import flying, user_modules


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", nargs="?", default="mission", help="a bundled name or a TOML file (default: mission)"
    )
    flying.add_arguments(parser)
    user_modules.add_argument(parser)
    parser.add_argument("--disperse", action="store_true", help="fly the campaign run that has this seed")
    parser.add_argument("--runtime", choices=NAMES, default="cpython", help="what runs the firmware (default: cpython)")
    parser.add_argument(
        "--image", type=Path, metavar="FILE", help="the MicroPython image, for --runtime rp2040 or stm32"
    )
    parser.add_argument("--board", help="use this board instead of the scenario's: a bundled name, or a board.py")


def run(args: argparse.Namespace) -> int:
    return flying.fly_and_report(
        args, args.disperse, runtime=args.runtime, image=args.image, modules=user_modules.read(args)
    )
