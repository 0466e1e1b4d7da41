"""The files that go on a board, compiled with mpy-cross."""

import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

import mpy_cross

from adcs_sim.errors import InputError
from adcs_sim.runtimes import linker, short_names, sources

# MicroPython starts only a main.py, and users edit board.py in place.
_LEFT_AS_SOURCE = ("main", "board")
# Line numbers take heap, and a fault in this code can be found again in the simulator, which has them.
_WITHOUT_LINE_NUMBERS = (*linker.LINKED, "adcs.estimation", "adcs.fdir", "adcs.guidance", "adcs.link", "adcs.models")
_ARCHITECTURES = {"rp2": "armv6m", "stm32": "armv7emsp"}


def compile_modules(modules: Mapping[str, Path], port: str, beside_frozen: bool = False) -> dict[str, bytes]:
    """The modules as files, by their paths on the board. Beside a frozen package, they keep their names as it does."""
    files = {}
    shrink = short_names.drop_globals if beside_frozen else short_names.shorten
    texts = linker.link(shrink({name: sources.text(path) for name, path in modules.items()}))
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder) / "module.py", Path(folder) / "module.mpy"
        for name, text in texts.items():
            path = modules.get(name, Path(name))
            if name in _LEFT_AS_SOURCE:
                files[name + ".py"] = sources.text(path).encode()
                continue
            source.write_bytes(text.encode())
            # Tracebacks name the module instead of its file: the board holds that name already.
            options = [f"-march={_ARCHITECTURES[port]}", "-s", name, "-o", str(output)]
            if name.startswith(_WITHOUT_LINE_NUMBERS):
                options.append("-O3")
            process = mpy_cross.run(*options, str(source), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
            complaint = process.communicate()[0].replace(str(source), str(path))
            if process.returncode:
                raise InputError(f"{path}: expected MicroPython: {' '.join(complaint.split())}")
            files[sources.file_name(name, path, ".mpy")] = output.read_bytes()
    return files


def compile_firmware(board: str, modules: sources.Modules | None = None) -> dict[str, bytes]:
    return compile_modules(sources.firmware(board, modules), sources.board_port(board))
