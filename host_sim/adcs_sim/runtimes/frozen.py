"""What an image with the firmware frozen into it still needs on its flash."""

import hashlib
import re
import sys
from collections.abc import Mapping
from pathlib import Path

from adcs_sim.errors import InputError
from adcs_sim.runtimes import compiler, sources
from adcs_sim.runtimes.boot import Boot

# Beside a frozen package, the firmware looks for these on flash, with underscores in place of the dots.
_FOUND_ON_FLASH = re.compile(r"adcs\.(control\.custom|drivers\.\w+)")


def digest(source: Path) -> str:
    """`adcs manifest` records this in the image for each module."""
    return hashlib.sha256("\n".join(sources.text(source).splitlines()).encode()).hexdigest()[:8]


def files_beside(
    digests: Mapping[str, str], board: str, own: sources.Modules | None
) -> tuple[dict[str, bytes], list[str]]:
    """The files for the flash, and the modules that differ from the image's but cannot replace them."""
    modules, bundled = sources.firmware(board, own), sources.firmware(board)
    differing = [name for name, path in modules.items() if digests.get(name) != digest(path)]
    stale = [name for name in differing if name != "board" and (name in digests or _in_package(name, bundled))]
    lacking = {name: modules[name] for name in differing if name not in stale}
    imported = {name for path in lacking.values() for name in sources.imports(path)}
    for name in lacking:
        if name.startswith("adcs.") and (name in imported or not _FOUND_ON_FLASH.fullmatch(name)):
            raise InputError(
                f"--module {name}: a frozen package would hide it; "
                "give it to adcs manifest, or give it a name outside adcs"
            )
    renamed = {name.replace(".", "_") if _in_package(name, modules) else name: path for name, path in lacking.items()}
    return compiler.compile_modules(renamed, sources.board_port(board), beside_frozen=True), stale


def files_to_fly(image: str, digests: Mapping[str, str], boot: Boot) -> dict[str, bytes]:
    """For an emulator, which may fly an older image, but never leaves out a module that it was given.

    An image with the package alone has no `digests`, and no place for a law from flash.
    """
    files, stale = files_beside(digests, boot.board, boot.modules)
    left_out = stale if digests else [*stale, "adcs.control.custom"]
    if hidden := [name for name in left_out if name in (boot.modules or {})]:
        raise InputError(f"--module {hidden[0]}: the package frozen into {image} hides it; give it to adcs manifest")
    if stale and digests:
        print(f"warning: {image} flies its frozen firmware, whose {stale[0]} differs from this one", file=sys.stderr)
    return files


def _in_package(name: str, modules: Mapping[str, Path]) -> bool:
    return name in modules and name.split(".")[0] == "adcs"
