"""`adcs deploy`: compile the firmware and put it on a board, or into a folder."""

import argparse
from pathlib import Path

from adcs_sim.errors import InputError
from adcs_tools import configuration

ULAB_IMAGES = "https://github.com/v923z/micropython-builder/releases"
_FIRMWARE_AT_RISK = (
    "Warning: on an STM32, a power cut while a command writes to flash can erase the firmware there. "
    "For flight, build an image from adcs manifest, and deploy with --frozen."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    configuration.add_arguments(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--port", help="the board's REPL, such as /dev/ttyACM0 or COM3 (default: the only USB port)")
    where.add_argument("--out", type=Path, metavar="DIR", help="only write the files into this folder")
    parser.add_argument("--frozen", action="store_true", help="install only what an image from adcs manifest lacks")


def run(args: argparse.Namespace) -> int:
    chosen = configuration.read(args)
    if args.out:
        _write(args.out, chosen, args.frozen)
    else:
        _install(args.port, chosen, args.frozen)
    if chosen.port == "stm32" and not args.frozen:
        print(_FIRMWARE_AT_RISK)
    return 0


def _write(folder: Path, chosen: configuration.Configuration, frozen: bool) -> None:
    from adcs_tools import board_files, capacity, deployment

    if frozen and chosen.changes and chosen.base is None:
        raise InputError(
            "--parameters: expected --scenario too, or the stored values would hide all those in the image"
        )
    parameters = chosen.parameters()
    files = board_files.beside_image(chosen, None) if frozen else board_files.whole_firmware(chosen)
    deployment.write_tree(folder, files, parameters, chosen.port)
    print(f"Wrote the firmware to {folder}. Copy what is in that folder to the root of the board.")
    if frozen:
        print("Remove any adcs folder from the board: it would hide the frozen package.")
        print("The image was not checked, and a law or driver that is frozen into it is flown in place of one here.")
    elif chosen.port == "stm32":
        print("If the board has a boot.py of your own, add this one's lines to it instead.")
    known = capacity.KNOWN.get(getattr(chosen.constants, "PINOUT", ""))
    if known and (lacks := capacity.shortfall(known, files | deployment.stores(parameters), {}, frozen)):
        print(f"Warning: this board is too small, as {lacks}.")


def _install(port: str | None, chosen: configuration.Configuration, frozen: bool) -> None:
    from adcs_sim.runtimes import serial_board
    from adcs_tools import deployment

    port = port or serial_board.only_port()
    with serial_board.connect(port) as board:
        if watchdog := getattr(chosen.constants, "EXTERNAL_WATCHDOG", None):
            board.feed_external_watchdog(watchdog[0])
        defect = deployment.install(board, chosen, frozen, print)
    if defect:
        print(f"Installed on {port}, but it cannot point: {defect}. It will detumble, and stay in safe mode.")
        print(f"Images with ulab are at {ULAB_IMAGES}")
    else:
        print(f"Installed and verified on {port}: the board has loaded the pointing code.")
    print("The firmware is not running yet.")
    print(f'Check the wiring:  mpremote connect {port} exec "from adcs import repl; repl.self_test()"')
    print(f"Start the flight:  mpremote connect {port} reset")
