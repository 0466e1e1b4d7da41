"""Which files a deployment puts on a board: the whole firmware, or what a frozen image lacks."""

from collections.abc import Mapping
from pathlib import Path

from adcs.devices import parts
from adcs_sim.errors import InputError
from adcs_sim.runtimes import compiler, frozen, sources
from adcs_tools import freezing
from adcs_tools.configuration import Configuration

_DRIVERS = "adcs.drivers."


def whole_firmware(chosen: Configuration) -> dict[str, bytes]:
    modules = sources.firmware(chosen.board, chosen.modules)
    if chosen.constants is not None:
        drivers = _drivers_needed(chosen, modules)
        modules = {name: path for name, path in modules.items() if name in drivers or not name.startswith(_DRIVERS)}
    return compiler.compile_modules(modules, chosen.port)


def beside_image(chosen: Configuration, digests: Mapping[str, str] | None) -> dict[str, bytes]:
    """`digests` are those of the image's modules. Without them, it is taken to hold the package as it is here."""
    if digests is None:
        digests = {name: frozen.digest(path) for name, path in sources.firmware(chosen.board).items()}
        del digests["board"]
    files, stale = frozen.files_beside(digests, chosen.board, chosen.modules)
    if stale:
        raise InputError(
            f"the image does not match: {stale[0]}{f' and {len(stale) - 1} more' if stale[1:] else ''} changed since "
            "it was frozen. Run adcs manifest with these options, and build and flash the image again"
        )
    return files


def boot_file(present: bytes) -> bytes:
    """An stm32's boot.py: whatever it holds now, and then the lines that keep the flash off USB."""
    ours = freezing.SERIAL_ONLY.encode()
    return present if ours in present.replace(b"\r\n", b"\n") else present + ours


def _drivers_needed(chosen: Configuration, modules: Mapping[str, Path]) -> set[str]:
    """The user's own modules, the drivers in PARTS and of the chips in their wiring, and all that these import."""
    waiting, needed = list(chosen.modules), set()
    for _, driver, wiring in parts.table(chosen.constants):
        chips = {
            driver.lower(): True,
            "tca9548a": "mux" in wiring,
            "analogue_mux": "lines" in wiring,
            "mcp23017": isinstance(wiring.get("supply"), tuple),
        }
        waiting += [_DRIVERS + name for name, used in chips.items() if used]
    while waiting:
        name = waiting.pop()
        if name in modules and name not in needed:
            needed.add(name)
            waiting += [each for each in sources.imports(modules[name]) if each.startswith(_DRIVERS)]
    return needed
