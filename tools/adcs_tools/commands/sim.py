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
    if args.runtime == "stm32" and args.image and not args.board:
        args.board = _board_of_image(args.scenario, args.image)
    return flying.fly_and_report(
        args, args.disperse, runtime=args.runtime, image=args.image, modules=user_modules.read(args)
    )


def _board_of_image(scenario: str, path: Path) -> str | None:
    """The presets name a Pico, so an STM32's image stands in for a bundled rp2 board. A user's own file is kept."""
    from adcs_sim import paths
    from adcs_sim.runtimes import sources
    from adcs_sim.runtimes.stm32 import image
    from adcs_sim.scenario import load

    named = load(scenario).board
    replaced = sources.board_file(named).is_relative_to(paths.BOARDS) and sources.board_port(named) == "rp2"
    board = image.board(path) if replaced else None
    if board:
        print(f"Flying on {board}, the image's board, in place of the scenario's {named}.")
    return board
