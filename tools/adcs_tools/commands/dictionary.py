"""`adcs dictionary`: the declarations as XTCE for ground systems, or as reference pages."""

import argparse
import sys
from pathlib import Path

from adcs_tools.ground import reference, xtce


def add_arguments(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--out", type=Path, metavar="FILE", help="write the XTCE here (default: standard output)")
    where.add_argument(
        "--docs", type=Path, metavar="DIR", help="instead, renew the tables in parameters.md and link.md"
    )


def run(args: argparse.Namespace) -> int:
    if args.docs:
        for path, text in reference.renewed_pages(args.docs).items():
            path.write_text(text, encoding="utf-8")
    elif args.out:
        args.out.write_text(xtce.document(), encoding="utf-8")
    else:
        sys.stdout.write(xtce.document())
    return 0
