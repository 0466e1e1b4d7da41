"""Which files a deployment puts on a board: the whole firmware, or what a frozen image lacks."""

import ast
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from adcs.devices import parts
from adcs_sim.errors import InputError
from adcs_sim.runtimes import compiler, sources
from adcs_tools import freezing
from adcs_tools.configuration import Configuration

_DRIVERS = "adcs.drivers."
# Beside a frozen package, the firmware looks for these on flash, with underscores in place of the dots.
_FOUND_ON_FLASH = re.compile(r"adcs\.(control\.custom|drivers\.\w+)")


def whole_firmware(chosen: Configuration) -> dict[str, bytes]:
    modules = sources.firmware(chosen.board, chosen.modules)
    if chosen.constants is not None:
        drivers = _drivers_needed(chosen, modules)
        modules = {name: path for name, path in modules.items() if name in drivers or not name.startswith(_DRIVERS)}
    return compiler.compile_modules(modules, chosen.port)


def beside_image(chosen: Configuration, digests: Mapping[str, str] | None) -> dict[str, bytes]:
    """`digests` are those of the image's modules. Without them, it is taken to hold the package as it is here."""
    if digests is None:
        digests = {name: freezing.digest(path) for name, path in sources.firmware(chosen.board).items()}
        del digests["board"]
    modules = sources.firmware(chosen.board, chosen.modules)
    lacking = {name: path for name, path in modules.items() if digests.get(name) != freezing.digest(path)}
    if stale := [name for name in lacking if name != "board" and (name in digests or name not in chosen.modules)]:
        raise InputError(
            f"the image does not match: {stale[0]}{f' and {len(stale) - 1} more' if stale[1:] else ''} changed since "
            "it was frozen. Run adcs manifest with these options, and build and flash the image again"
        )
    in_package = {name for name in lacking if name.startswith("adcs.")}
    imported = {name for path in lacking.values() for name in _imports(path)}
    if hidden := sorted(name for name in in_package if name in imported or not _FOUND_ON_FLASH.fullmatch(name)):
        raise InputError(
            f"--module {hidden[0]}: a frozen package would hide it; "
            "give it to adcs manifest, or give it a name outside adcs"
        )
    renamed = {name.replace(".", "_") if name in in_package else name: path for name, path in lacking.items()}
    return compiler.compile_modules(renamed, chosen.port, beside_frozen=True)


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
            waiting += [each for each in _imports(modules[name]) if each.startswith(_DRIVERS)]
    return needed


def _imports(source: Path) -> Iterator[str]:
    for node in ast.walk(sources.parsed(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = ".".join(filter(None, ("adcs.drivers" if node.level else "", node.module)))
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))
