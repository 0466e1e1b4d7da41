"""`adcs hil`: fly a scenario on a connected board."""

import argparse

from adcs_tools import flying


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a bundled name or a TOML file")
    parser.add_argument("--port", help="the board's REPL, such as /dev/ttyACM0 or COM3 (default: the only USB port)")
    parser.add_argument("--real-time", action="store_true", help="keep to the wall clock (default: lock step)")
    flying.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from adcs_sim.runtimes.serial_board import BoardLost

    try:
        return flying.fly_and_report(args, runtime="hil-real-time" if args.real_time else "hil", port=args.port)
    except BoardLost as error:
        raise BoardLost(f"{error}\nThe trace so far is in {flying.out_folder(args) / 'trace.csv'}") from None
