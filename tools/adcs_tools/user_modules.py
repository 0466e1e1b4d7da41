"""The option `--module NAME=FILE`: a user's law, driver or simulated part."""

import argparse
from pathlib import Path

from adcs_sim.errors import InputError


def add_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--module",
        action="append",
        default=[],
        metavar="NAME=FILE",
        help="add your own adcs.control.custom, adcs.drivers.PART or adcs_sim.parts.PART; may be repeated",
    )


def read(args: argparse.Namespace) -> dict[str, Path]:
    """The files by module name. Each is checked here, since the firmware would survive one that does not load."""
    from adcs_sim.runtimes import sources

    modules: dict[str, Path] = {}
    for option in args.module:
        name, _, file = option.partition("=")
        if not (file and all(word.isidentifier() for word in name.split("."))):
            raise InputError(f"--module {option}: expected NAME=FILE, such as adcs.drivers.mmc5603=mmc5603.py")
        if name in modules:
            raise InputError(f"--module {name}: expected each name once")
        if name.startswith("adcs_sim") and not name.startswith(sources.SIMULATED_PARTS):
            raise InputError(f"--module {name}: expected a simulated part to be named {sources.SIMULATED_PARTS}PART")
        sources.parsed(Path(file))
        modules[name] = Path(file).resolve()
    return modules
