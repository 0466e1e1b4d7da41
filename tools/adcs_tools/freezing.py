"""The modules that are frozen into a MicroPython image, and the manifest that names them."""

import shutil
from pathlib import Path

from adcs.params import DEPLOYED, storage
from adcs.params.table import PARAMETERS
from adcs_sim.errors import InputError
from adcs_sim.runtimes import compiler, frozen, hil, linker, short_names, sources
from adcs_tools.configuration import Configuration

_MARK = "# Written by `adcs manifest`, which replaces this file and the folder `modules` each time.\n"
_MANIFESTS = {
    "stm32": 'include("$(PORT_DIR)/boards/manifest.py")\nfreeze("modules")\n',
    # With asyncio and the port's drivers too, a Pico's image would run into its file system.
    "rp2": 'freeze("$(PORT_DIR)/modules")\nfreeze("modules")\n',
}
# An stm32 port takes the first USB mode that it is given, so one that the user's own boot.py has set still holds.
SERIAL_ONLY = """
# adcs: a host that mounts the flash may write to it, so USB offers only the serial port.
try:
    from pyb import usb_mode
except ImportError:
    pass
else:
    usb_mode("VCP")
"""
_BOOT = f"""# MicroPython runs this in place of the boot.py on flash. An error in that file must not stop main.py.
try:
    execfile("boot.py")
except Exception as error:
    print("boot.py on flash:", repr(error))
{SERIAL_ONLY}"""
# A frozen package takes no modules from flash, so the user's law lies there under a name outside the package.
_CUSTOM_LAW = "from adcs_control_custom import Law\n"


def write_manifest(folder: Path, chosen: Configuration) -> Path:
    files, manifest, modules = frozen_files(chosen), folder / "manifest.py", folder / "modules"
    if folder.is_file():
        raise InputError(f"{folder}: is a file; expected a folder")
    if manifest.is_file() and manifest.read_bytes().startswith(_MARK.encode()):
        if modules.exists():
            shutil.rmtree(modules)
    elif taken := [path.name for path in (manifest, modules) if path.exists()]:
        raise InputError(f"{folder}: already holds {taken[0]}; expected a new folder, or one that manifest wrote")
    # The manifest goes first: it marks the folder as ours.
    texts = {manifest: _MARK + _MANIFESTS[chosen.port]} | {modules / name: text for name, text in files.items()}
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
    return manifest


def frozen_files(chosen: Configuration) -> dict[str, str]:
    """The sources to freeze, by path. Every driver is among them, since frozen code takes no RAM until it is used."""
    modules = sources.firmware(chosen.board, chosen.modules)
    if chosen.port == "stm32":  # From flash, the virtual board would leave a simulated flight too little heap.
        modules |= hil.guest_modules()
    # An error in the user's code is reported now, and not in the middle of a build.
    compiler.compile_modules({name: path for name, path in modules.items() if name in chosen.modules}, chosen.port)
    texts = {name: sources.text(path) for name, path in modules.items()}
    package = {name: text for name, text in texts.items() if name not in ("main", "board")}
    texts |= linker.link(short_names.drop_globals(package))
    files = {sources.file_name(name, modules.get(name, Path(name))): text for name, text in texts.items()}
    files.setdefault("adcs/control/custom.py", _CUSTOM_LAW)
    parameters = chosen.parameters()
    stored = storage.files(DEPLOYED, parameters)[DEPLOYED + ".a"] if parameters else b""
    digests = tuple((name, frozen.digest(path)) for name, path in modules.items())
    # The firmware puts some of these names together as it runs. A name that the image holds then takes no heap.
    names = (*(row[0] for row in PARAMETERS), *files)
    files["adcs/image.py"] = f"DEPLOYED = {stored!r}\nDIGESTS = {digests!r}\nNAMES = {names!r}\n"
    if chosen.port == "stm32":
        files.setdefault("boot.py", _BOOT)
    return files
