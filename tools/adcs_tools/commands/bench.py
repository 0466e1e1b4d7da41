"""adcs bench: the simulator's speed, and with an image the firmware's time and memory on an emulated RP2040."""

import argparse
import json
from pathlib import Path

FORMAT_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--image", type=Path, metavar="UF2", help="also measure the firmware on this RP2040 image")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def run(args: argparse.Namespace) -> int:
    from adcs_tools.benchmarks import simulator

    results, texts = {}, []
    if args.image:  # first, so that a bad image is refused at once
        from adcs_tools.benchmarks import board

        results["board"] = board.measure(args.image)
        texts.append(board.describe(results["board"]))
    results["simulator"] = simulator.measure()
    texts.append(simulator.describe(results["simulator"]))
    print(json.dumps({"format_version": FORMAT_VERSION, **results}, indent=1) if args.json else "\n\n".join(texts))
    return 1 if args.image and results["board"]["missed"] else 0
