"""`adcs deploy`: compile the firmware and put it on a board, or into a folder."""

import argparse
from pathlib import Path

from adcs_sim.errors import InputError
from adcs_tools import user_modules

ULAB_IMAGES = "https://github.com/v923z/micropython-builder/releases"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", help="a bundled name, such as rpi_pico, or a board.py (default: the scenario's)")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--port", help="the board's REPL, such as /dev/ttyACM0 or COM3 (default: the only USB port)")
    where.add_argument("--out", type=Path, metavar="DIR", help="only write the files into this folder")
    parser.add_argument("--scenario", help="replace the stored parameters with this scenario's")
    parser.add_argument("--parameters", type=Path, metavar="FILE", help="also store this TOML file's [flight] table")
    user_modules.add_argument(parser)


def run(args: argparse.Namespace) -> int:
    from adcs_sim.runtimes import compiler, serial_board, sources
    from adcs_sim.wiring.board import check_board
    from adcs_tools import deployment

    scenario, changes, modules = None, {}, user_modules.read(args)
    if args.scenario:
        from adcs_sim.scenario import load

        scenario = load(args.scenario)
    board_name = args.board or (scenario and scenario.board)
    if not board_name:
        raise InputError("expected --board, or a --scenario that names one")
    constants = check_board(board_name, scenario, modules)
    files = compiler.compile_firmware(board_name, modules)
    base = scenario.parameters() if scenario else None
    if args.parameters:
        from adcs_tools.calibration import parameter_file

        changes = parameter_file.read(args.parameters)
    if args.out:
        deployment.write_tree(args.out, files, (base or {}) | changes)
        print(f"Wrote the firmware to {args.out}. Copy what is in that folder to the root of the board.")
        return 0

    port = args.port or serial_board.only_port()
    with serial_board.connect(port) as board:
        deployment.check_interpreter(board, files, sources.board_port(board_name))
        if watchdog := getattr(constants, "EXTERNAL_WATCHDOG", None):
            board.feed_external_watchdog(watchdog[0])
        if not board.can_import("ulab"):
            print(f"This image has no ulab: the board will detumble, but stay in safe mode. Get one at {ULAB_IMAGES}")
        for note in deployment.install(board, files, base, changes):
            print(note)
    print(f"Installed and verified {len(files)} files on {port}. The firmware is not running yet.")
    print(f'Check the wiring:  mpremote connect {port} exec "from adcs import repl; repl.self_test()"')
    print(f"Start the flight:  mpremote connect {port} reset")
    return 0
