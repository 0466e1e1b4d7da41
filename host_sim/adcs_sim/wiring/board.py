"""A board file, as the firmware will read it, and the check that it could work."""

import itertools
from collections.abc import Container, Iterator
from types import ModuleType
from typing import Any, NamedTuple

from adcs.devices import COILS, DEVICES, TABLE, WHEELS, parts
from adcs_sim.errors import InputError
from adcs_sim.runtimes import sources
from adcs_sim.wiring.claims import Claims
from adcs_sim.wiring.pinouts import PINOUTS

_I2C, _SPI, _ANY = ("i2c", "address"), ("spi", "select", "ready"), range(0x80)
# Each bundled driver's kinds of device, what its wiring must name, and the addresses that its part can have.
_DRIVERS: dict[str, tuple[str, tuple[str, ...], Container[int]]] = {
    "LV8411": ("coil", ("pins", "pwm"), ()),
    "Bridge": ("coil", ("pins",), ()),
    "DRV2605": ("coil", _I2C, (0x5A,)),
    "RM3000": ("field", _SPI, ()),
    "RM3100": ("field", _SPI, ()),
    "RM3100_I2C": ("field", _I2C, range(0x20, 0x24)),
    "LIS2MDL": ("field", _I2C, (0x1E,)),
    "STIM300": ("rate", ("uart", "baud", "power"), ()),
    "LSM6DSOX": ("rate", _I2C, (0x6A, 0x6B)),
    "VEML6031": ("light", _I2C, (0x29, 0x10)),
    "VEML7700": ("light", _I2C, (0x10,)),
    "Photodiode": ("light", ("adc",), ()),
    "CubeWheel": ("wheel", _I2C, _ANY),
    "CubeSense": ("sun nadir", (*_I2C, "camera"), _ANY),
    "CubeStar": ("attitude", _I2C, _ANY),
}
_OPTIONAL = {"timer", "mux", "lines", "channel", "supply", "sign"}
_ROLES = _OPTIONAL | {role for _, roles, _ in _DRIVERS.values() for role in roles}
_VERSION_1 = (
    "COIL_PINS COIL_PWM LINK_UART LINK_BAUD SPI MAG_SELECT MAG_READY GYRO_UART GYRO_BAUD GYRO_POWER I2C I2C_HZ WHEELS "
    "CAMERAS STAR_TRACKER"
)


class Fitted(NamedTuple):
    device: str
    driver: str
    wirings: list[dict[str, Any]]  # one for each of its parts


def load_board(name: str, scenario: Any = None, modules: sources.Modules | None = None) -> tuple[Any, list[Fitted]]:
    """The board file's constants, and the parts that the scenario fits. Raises InputError if they could not work.

    Without a scenario, every choice of parts that the parameters offer is checked.
    """
    path, board = sources.board_file(name), ModuleType("board")
    try:
        exec(sources.text(path), vars(board))
        _check_rows(board, sources.firmware(name, modules))
        fitted = list(_fitted_by(scenario, board)) if scenario else []
        for choice in [fitted] if scenario else _every_choice(board):
            _check_wiring(board, choice)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
    except Exception as error:
        lacking = isinstance(error, AttributeError) and error.obj is board and error.name
        reason = f"{lacking}, as in the bundled board files" if lacking else f"a board file that runs: {error!r}"
        raise InputError(f"{path}: expected {reason}") from error
    return board, fitted


def check_board(name: str, scenario: Any = None, modules: sources.Modules | None = None) -> Any:
    """As `load_board`, but a version 1 file may import what only a board has. Then only its names are checked."""
    try:
        return load_board(name, scenario, modules)[0]
    except InputError as error:
        found = sources.constants(name)
        if "PARTS" in found or not isinstance(error.__cause__, ImportError):
            raise
    if missing := sorted({*_VERSION_1.split(), *(["COIL_PWM_TIMER"] * (sources.board_port(name) == "stm32"))} - found):
        raise InputError(f"{sources.board_file(name)}: expected {', '.join(missing)}, or a PARTS table")
    return None


def driver_kind(device: str) -> str:
    """The array of light sensors is a Sun sensor, but each of its drivers measures only light."""
    return "light" if device == "light_sensors" else TABLE[device][1]


def spec_of(scenario: Any, device: str) -> Any:
    """The scenario's table for that device."""
    return getattr(scenario, "coils" if device in COILS else "wheels" if device in WHEELS else device)


def _fitted_by(scenario: Any, board: ModuleType) -> Iterator[Fitted]:
    """A board's coil drivers are there even where the scenario has no coil."""
    for device in DEVICES:
        spec = spec_of(scenario, device)
        if not (device in COILS or (WHEELS.index(device) in spec.slots if device in WHEELS else spec.fitted)):
            continue
        part = getattr(spec, "driver", "")
        driver, wirings = parts.find(board, device, part)
        if part and driver in _DRIVERS and driver.lower() != part:
            key = "coils.driver" if device in COILS else f"{device}.part"
            raise ValueError(f"PARTS has {driver} for {device}, but the scenario's {key} asks for {part}")
        if device == "light_sensors":
            if len(wirings) < len(spec.normals):
                raise ValueError(f"PARTS has {len(wirings)} light sensors, but there are {len(spec.normals)} normals")
            wirings = wirings[: len(spec.normals)]
        if wirings:
            yield Fitted(device, driver, wirings)
        elif device in COILS and spec.fitted and spec.dipole_A_m2[COILS.index(device)]:
            raise ValueError(f"PARTS has no row for {device}; add one, or set its coils.dipole_A_m2 to 0")


def _every_choice(board: ModuleType) -> Iterator[list[Fitted]]:
    offered: dict[str, dict[str, None]] = {}
    for device, driver, _ in parts.table(board):
        offered.setdefault(parts.part_parameter(device), {})[driver.lower()] = None
    for values in itertools.product(*offered.values()):
        chosen = dict(zip(offered, values, strict=True))
        found = [Fitted(each, *parts.find(board, each, chosen.get(parts.part_parameter(each), ""))) for each in DEVICES]
        yield [each for each in found if each.wirings]


def _check_rows(board: ModuleType, firmware: sources.Modules) -> None:
    for number, row in enumerate(getattr(board, "PARTS", ()), 1):
        if not (isinstance(row, tuple | list) and [type(cell) for cell in row] == [str, str, dict]):
            raise ValueError(f"row {number} of PARTS is not (device, driver, wiring)")
        device, driver, wiring = row
        if device not in DEVICES:
            raise ValueError(f"row {number} of PARTS names {device!r}, not one of {', '.join(DEVICES)}")
        module = f"adcs.drivers.{driver.lower()}"
        if module not in firmware:
            raise ValueError(f"{device} in PARTS names the driver {driver!r}; expected --module {module}=FILE")
        if driver.lower() in parts.BUNDLED.split() and driver not in _DRIVERS:
            raise ValueError(f"{device} in PARTS names the driver {driver!r}; expected one of {', '.join(_DRIVERS)}")
        kind = driver_kind(device)
        kinds, roles, _ = _DRIVERS.get(driver, (kind, tuple(wiring), ()))
        if kind not in kinds.split():
            raise ValueError(f"{driver} is no driver for {device}")
        needed = {*roles, *(("timer",) if "pwm" in wiring and board.PORT == "stm32" else ())}
        needed |= {"address"} if "i2c" in wiring else {"baud"} if "uart" in wiring else set()
        unknown = set(wiring) - (_ROLES & needed) - _OPTIONAL
        for names, complaint in ((needed - set(wiring), "lacks"), (unknown, "has the unknown")):
            if names:
                raise ValueError(f"the wiring of {device} in PARTS {complaint} {', '.join(sorted(map(repr, names)))}")


def _check_wiring(board: ModuleType, fitted: list[Fitted]) -> None:
    pinouts = PINOUTS[board.PORT]
    pinout = getattr(board, "PINOUT", next(iter(pinouts)))
    if pinout not in pinouts:
        raise ValueError(f"PINOUT is {pinout!r}; expected one of {', '.join(pinouts)}")
    if not any(each.device in COILS for each in fitted):
        raise ValueError("PARTS has no row for a coil")
    claims = Claims(pinouts[pinout])
    _check_speed("LINK_BAUD", board.LINK_BAUD)
    claims.bus("LINK_UART", "uart", board.LINK_UART)
    if watchdog := getattr(board, "EXTERNAL_WATCHDOG", None):
        claims.pin(watchdog[0], "EXTERNAL_WATCHDOG")
        _check_speed("the time-out of EXTERNAL_WATCHDOG", watchdog[1])
    for device, driver, wirings in fitted:
        if len(wirings) > (2 if device in COILS else 1) and device != "light_sensors":
            raise ValueError(f"PARTS has {len(wirings)} of {driver} for {device}, which is too many")
        for number, wiring in enumerate(wirings):
            who = f"{device} {number}" if len(wirings) > 1 else device
            try:
                claims.part(who, wiring)
            except ValueError as error:
                raise ValueError(f"{error}{_unset(board, error)}") from None
            if "uart" in wiring:
                _check_speed(f"baud of {who}", wiring["baud"])
            if "i2c" in wiring:
                _check_speed("I2C_HZ", board.I2C_HZ)
                if driver in _DRIVERS and wiring["address"] not in _DRIVERS[driver][2]:
                    raise ValueError(f"{who} is at address {wiring['address']:#04x}, which no {driver} can have")


def _check_speed(name: str, value: Any) -> None:
    if not (isinstance(value, int | float) and value > 0):
        raise ValueError(f"{name} is {value!r}; expected a positive number")


def _unset(board: ModuleType, error: ValueError) -> str:
    """A wiring holds only values, so the constant behind a missing pin is found by its being None."""
    names = [name for name, value in vars(board).items() if value is None and name.isupper()]
    return f" ({', '.join(names)} is None)" if names and str(error).endswith("has no pin") else ""
