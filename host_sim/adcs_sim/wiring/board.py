"""A board file, as the firmware will read it."""

from types import ModuleType

from adcs.devices import COILS, DEVICES, parts
from adcs_sim.errors import InputError
from adcs_sim.runtimes import sources

_ROW_DEVICES = ("coils", *(name for name in DEVICES if name not in COILS))
# What the wiring of each bundled driver must name. A driver of the user's own takes what it likes.
_I2C = ("i2c", "address")
_SPI = ("spi", "select", "ready")
_WIRING = {
    "LV8411": ("pins", "pwm"),
    "RM3000": _SPI,
    "RM3100": _SPI,
    "STIM300": ("uart", "baud", "power"),
    "CubeWheel": _I2C,
    "CubeSense": _I2C,
    "CubeStar": _I2C,
}
_ROLES = {"timer", "camera", *(role for roles in _WIRING.values() for role in roles)}
_VERSION_1 = (
    "COIL_PINS COIL_PWM LINK_UART LINK_BAUD SPI MAG_SELECT MAG_READY GYRO_UART GYRO_BAUD GYRO_POWER I2C I2C_HZ WHEELS "
    "CAMERAS STAR_TRACKER"
)


def load_board(name: str, modules: sources.Modules | None = None) -> ModuleType:
    """The board file's constants. Raises InputError if the firmware could not build its drivers from them."""
    path, board = sources.board_file(name), ModuleType("board")
    try:
        exec(sources.text(path), vars(board))
        if hasattr(board, "PARTS"):
            _check_parts(board, sources.firmware(name, modules))
        if not parts.find(board, "coils"):
            raise ValueError("PARTS has no row for coils")
        _ = board.LINK_UART, board.LINK_BAUD
    except (AttributeError, ImportError, LookupError, NameError, SyntaxError, TypeError, ValueError) as error:
        raise InputError(f"{path}: expected a board file like the bundled ones: {error}") from error
    return board


def check_board(name: str) -> None:
    """Refuses a board file at which the firmware would stop. One of version 1 may import what only a board has."""
    found = sources.constants(name)
    if "PARTS" in found:
        load_board(name)
    elif missing := sorted(
        {*_VERSION_1.split(), *(["COIL_PWM_TIMER"] * (sources.board_port(name) == "stm32"))} - found
    ):
        raise InputError(f"{sources.board_file(name)}: expected {', '.join(missing)}, or a PARTS table")


def _check_parts(board: ModuleType, firmware: sources.Modules) -> None:
    for number, row in enumerate(board.PARTS, 1):
        if not (isinstance(row, tuple | list) and [type(cell) for cell in row] == [str, str, dict]):
            raise ValueError(f"row {number} of PARTS is not (device, driver, wiring)")
        device, driver, wiring = row
        if device not in _ROW_DEVICES:
            raise ValueError(f"row {number} of PARTS names {device!r}, not one of {', '.join(_ROW_DEVICES)}")
        if f"adcs.drivers.{driver.lower()}" not in firmware:
            raise ValueError(f"{device} in PARTS names the driver {driver!r}, but there is no such module")
        needed = {*_WIRING.get(driver, ()), *(("timer",) if "pwm" in wiring and board.PORT == "stm32" else ())}
        for names, complaint in ((needed - set(wiring), "lacks"), (set(wiring) - _ROLES, "has the unknown")):
            if names:
                raise ValueError(f"the wiring of {device} in PARTS {complaint} {', '.join(sorted(map(repr, names)))}")
        if wiring.get("i2c"):
            _ = board.I2C_HZ
