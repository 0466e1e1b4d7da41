"""Board files against what each chip allows (from MicroPython's port sources), and against the wiring table."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

from adcs_sim import paths
from adcs_sim.errors import InputError

PICO_HEADER = {*range(23), 26, 27, 28}
# Buses in the board file's order: (TX, RX), (SCK, MOSI, MISO), (SCL, SDA). The Nucleo's UART 3 is its REPL.
STM32 = {
    "pybv11": {
        "free": {f"{side}{n}" for side in "XY" for n in range(1, 13)} - {"X9", "X10"},  # the accelerometer's I2C
        "uart": {2: ("X3", "X4"), 3: ("Y9", "Y10"), 4: ("X1", "X2"), 6: ("Y1", "Y2")},
        "spi": {1: ("X6", "X8", "X7"), 2: ("Y6", "Y8", "Y7")},
        "i2c": {2: ("Y9", "Y10")},
        "pwm": {(4, 3): {"Y3"}, (4, 4): {"Y4"}},
    },
    "nucleo_f439zi": {
        "free": {f"{port}{n}" for port in "ABCDEFG" for n in range(16)}
        - {"A1", "A2", "A7", "B13", "C1", "C4", "C5", "G11", "G13"}  # Ethernet
        - {"A8", "A9", "A10", "A11", "A12", "G6", "G7"}  # USB
        - {"A13", "A14", "D8", "D9", "B0", "B7", "B14", "C13", "C14", "C15"},  # debugger, LEDs, button, crystal
        "uart": {2: ("D5", "D6"), 4: ("C10", "C11"), 5: ("C12", "D2"), 6: ("G14", "G9"), 7: ("E8", "E7")},
        "spi": {3: ("B3", "B5", "B4")},
        "i2c": {1: ("B8", "B9"), 2: ("F1", "F0")},
        "pwm": {(4, 1): {"B6", "D12"}, (4, 2): {"D13"}, (4, 3): {"B8", "D14"}, (4, 4): {"B9", "D15"}},
    },
}


def load(name):
    return SimpleNamespace(**runpy.run_path(str(paths.BOARDS / name / "board.py")))


def wiring(board):
    """The rows of the table in docs/hardware.md."""
    return {
        **{f"Coil {axis} IN1, IN2": pins for axis, pins in zip("XYZ", board.COIL_PINS, strict=True)},
        "Coil PWM": (board.COIL_PWM,),
        "Magnetometer SCK, MOSI, MISO": board.SPI[1:],
        "Magnetometer SSN, DRDY": (board.MAG_SELECT, board.MAG_READY),
        "Link TX, RX": board.LINK_UART[1:],
        "Gyro TX, RX": board.GYRO_UART[1:],
        "Gyro power": (board.GYRO_POWER,),
        "I2C SCL, SDA": board.I2C[1:],
    }


def test_pins_are_free_on_the_board_and_used_once(board):
    pins = [pin for pins in wiring(load(board)).values() for pin in pins]
    assert len(set(pins)) == len(pins)
    assert set(pins) <= (PICO_HEADER if board == "rpi_pico" else STM32[board]["free"])


def test_rp2040_pins_have_their_buses():
    board = load("rpi_pico")
    for bus, tx, rx in (board.LINK_UART, board.GYRO_UART):
        assert [((pin + 4) >> 3 & 1, pin & 3) for pin in (tx, rx)] == [(bus, 0), (bus, 1)]
    assert [(pin >> 3 & 1, pin & 3) for pin in board.SPI[1:]] == [(board.SPI[0], role) for role in (2, 3, 0)]
    assert [(pin >> 1 & 1, pin & 1) for pin in board.I2C[1:]] == [(board.I2C[0], 1), (board.I2C[0], 0)]
    assert board.LINK_UART[0] != board.GYRO_UART[0]


@pytest.mark.parametrize("name", STM32)
def test_stm32_pins_have_their_buses_and_timer(name):
    board, chip = load(name), STM32[name]
    for kind, (bus, *pins) in (
        ("uart", board.LINK_UART),
        ("uart", board.GYRO_UART),
        ("spi", board.SPI),
        ("i2c", board.I2C),
    ):
        assert chip[kind][bus] == tuple(pins)
    assert board.COIL_PWM in chip["pwm"][board.COIL_PWM_TIMER]


def test_the_wiring_table_is_true():
    page = (Path(__file__).parents[2] / "docs" / "hardware.md").read_text(encoding="utf-8")
    names = sorted(path.parent.name for path in paths.BOARDS.glob("*/board.py"))
    assert "| Signal | " + " | ".join(f"`{name}`" for name in names) + " |" in page
    boards = [wiring(load(name)) for name in names]
    for signal in boards[0]:
        assert f"| {signal} | " + " | ".join(", ".join(map(str, board[signal])) for board in boards) + " |" in page


def own_board(tmp_path, edit):
    (tmp_path / "board.py").write_text((paths.BOARDS / "rpi_pico" / "board.py").read_text() + edit)
    return str(tmp_path)


def test_a_board_with_only_a_magnetometer_and_coils(make_rig, tmp_path):
    rig = make_rig(own_board(tmp_path, "GYRO_UART = I2C = None\n"))
    assert rig.field_uT(rig.started("magnetometer")) == pytest.approx((20, -30, 10), abs=1)
    assert not rig.hardware.clear_i2c()
    for device in ("gyro", "wheel_x", "sun_sensor", "star_tracker"):
        with pytest.raises(OSError, match="no port for " + device):
            rig.hardware.open(device)


def test_a_board_file_that_lacks_a_constant_is_named(make_rig, tmp_path):
    with pytest.raises(InputError, match=r"board\.py.*MAG_READY"):
        make_rig(own_board(tmp_path, "del MAG_READY\n"))
