"""`adcs deploy`: compile the firmware and put it on a board, or into a folder."""

import argparse
from pathlib import Path
from typing import Any

ULAB_IMAGES = "https://github.com/v923z/micropython-builder/releases"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", required=True, help="rpi_pico, pybv11, nucleo_f439zi, or the path of a board.py")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--port", help="the board's REPL, such as /dev/ttyACM0 or COM3 (default: the only USB port)")
    where.add_argument("--out", type=Path, metavar="DIR", help="only write the files into this folder")
    parser.add_argument("--scenario", help="replace the stored parameters with this scenario's")
    parser.add_argument("--parameters", type=Path, metavar="FILE", help="also store this TOML file's [flight] table")


def run(args: argparse.Namespace) -> int:
    from adcs_sim.runtimes import compiler, serial_board, sources
    from adcs_sim.wiring.board import check_board
    from adcs_tools import deployment

    check_board(args.board)
    files = compiler.compile_firmware(args.board)
    base, changes = _parameters(args)
    if args.out:
        deployment.write_tree(args.out, files, (base or {}) | changes)
        print(f"Wrote the firmware to {args.out}. Copy what is in that folder to the root of the board.")
        return 0

    port = args.port or serial_board.only_port()
    with serial_board.connect(port) as board:
        deployment.check_interpreter(board, files, sources.board_port(args.board))
        if not board.can_import("ulab"):
            print(f"This image has no ulab: the board will detumble, but stay in safe mode. Get one at {ULAB_IMAGES}")
        for note in deployment.install(board, files, base, changes):
            print(note)
    print(f"Installed and verified {len(files)} files on {port}. The firmware is not running yet.")
    print(f'Check the wiring:  mpremote connect {port} exec "from adcs import repl; repl.self_test()"')
    print(f"Start the flight:  mpremote connect {port} reset")
    return 0


def _parameters(args: argparse.Namespace) -> tuple[dict[str, Any] | None, dict[str, Any]]:
    base, changes = None, {}
    if args.scenario:
        from adcs_sim import scenario

        base = scenario.load(args.scenario).parameters()
    if args.parameters:
        from adcs_tools.calibration import parameter_file

        changes = parameter_file.read(args.parameters)
    return base, changes
