"""The options that `adcs deploy` and `adcs manifest` share: which board, with which modules and parameters."""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adcs_sim.errors import InputError
from adcs_tools import user_modules


@dataclass(frozen=True)
class Configuration:
    board: str
    port: str  # "rp2" or "stm32"
    constants: Any  # of the board file, or None if it runs only on a board
    modules: dict[str, Path]
    base: dict[str, Any] | None  # the scenario's parameters, if there is a scenario
    changes: dict[str, Any]

    def parameters(self, stored: dict[str, Any] | None = None) -> dict[str, Any]:
        """The changes, over the scenario's parameters, or over those `stored` if there is no scenario."""
        from adcs.params.checks import check_together

        values = ((stored or {}) if self.base is None else self.base) | self.changes
        try:
            check_together(values)
        except ValueError as error:
            raise InputError(f"the parameters contradict each other, so nothing was written: {error}") from None
        return values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", help="a bundled name, such as rpi_pico, or a board.py (default: the scenario's)")
    parser.add_argument("--scenario", help="take the parameters from this scenario")
    parser.add_argument("--parameters", type=Path, metavar="FILE", help="also take this TOML file's [flight] table")
    user_modules.add_argument(parser)


def read(args: argparse.Namespace) -> Configuration:
    from adcs_sim.runtimes import sources
    from adcs_sim.wiring.board import check_board

    scenario, changes, modules = None, {}, user_modules.read(args)
    if args.scenario:
        from adcs_sim.scenario import load

        scenario = load(args.scenario)
    board = args.board or (scenario and scenario.board)
    if not board:
        raise InputError("expected --board, or a --scenario that names one")
    constants = check_board(board, scenario, modules)
    if args.parameters:
        from adcs_tools.calibration import parameter_file

        changes = parameter_file.read(args.parameters)
    base = scenario.parameters() if scenario else None
    return Configuration(board, sources.board_port(board), constants, modules, base, changes)
