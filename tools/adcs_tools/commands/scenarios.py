"""adcs scenarios: list the bundled scenarios, or print one."""

import argparse
import tomllib

from adcs_sim.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="print this scenario, to save and edit")


def run(args: argparse.Namespace) -> int:
    from adcs_sim.scenario import bundled

    texts = {name: path.read_text(encoding="utf-8") for name, path in bundled().items()}
    if args.name is None:
        width = max(map(len, texts))
        for name, text in texts.items():
            print(f"{name:{width}}  {tomllib.loads(text).get('description', '')}")
    elif args.name in texts:
        print(texts[args.name], end="")
    else:
        raise InputError(f"{args.name}: no such bundled scenario; expected one of {', '.join(texts)}")
    return 0
