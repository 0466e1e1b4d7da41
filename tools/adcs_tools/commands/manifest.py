"""`adcs manifest`: write what MicroPython's build needs in order to freeze the firmware into an image."""

import argparse
from pathlib import Path

from adcs_tools import configuration


def add_arguments(parser: argparse.ArgumentParser) -> None:
    configuration.add_arguments(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", required=True, help="the folder for manifest.py")


def run(args: argparse.Namespace) -> int:
    from adcs_tools import freezing

    chosen = configuration.read(args)
    manifest = freezing.write_manifest(args.out, chosen)
    print(f"Wrote the manifest for {chosen.board}. Build MicroPython's {chosen.port} port with ulab, and with:")
    print(f"  FROZEN_MANIFEST={manifest.resolve()}")
    if chosen.base is None:
        print("With no --scenario, a board that loses its flash takes its parts from the default parameters.")
    print("Flash that image, then run adcs deploy --frozen.")
    return 0
