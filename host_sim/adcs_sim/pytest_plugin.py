"""Fixtures for users' own laws and drivers. Every pytest run loads this file, so the simulator is imported late."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from adcs_sim.testing import Board, Flown


@pytest.fixture
def adcs_fly(tmp_path_factory: pytest.TempPathFactory) -> Callable[..., "Flown"]:
    """`adcs_fly(scenario="autonomous", modules=None, runtime="cpython", **keys)` flies the firmware in closed loop."""
    from adcs_sim.testing import Flown

    def fly(scenario: str = "autonomous", **options: Any) -> Flown:
        return Flown(scenario, tmp_path_factory.mktemp("flight"), **options)

    return fly


@pytest.fixture
def adcs_board() -> type["Board"]:
    """`adcs_board(scenario="autonomous", modules=None, **keys)` is an idle board, wired to the simulated parts."""
    from adcs_sim.testing import Board

    return Board


@pytest.fixture
def adcs_check_driver() -> Callable[..., None]:
    """`adcs_check_driver(device, scenario="autonomous", modules=None, **keys)` holds a driver to its contract."""
    from adcs_sim.contract import check_driver

    return check_driver
