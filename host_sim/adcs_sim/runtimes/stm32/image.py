"""The files that MicroPython's build makes, as the contents of the chip's flash."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from adcs_sim.errors import InputError

FLASH, FLASH_BYTES = 0x08000000, 2 << 20
RAM, RAM_BYTES = 0x20000000, 256 << 10
_LARGEST_FILE_BYTES = 64 << 20  # an ELF file carries its debugging information
_BOARDS = {b"PYBv1.1 with STM32F405": "pybv11", b"NUCLEO-F439ZI with STM32F439": "nucleo_f439zi"}  # by their banners

Segments = Iterator[tuple[int, bytes]]  # address and content


def read(path: Path) -> bytes:
    """The whole flash, erased wherever the image has nothing."""
    expected = f"{path}: expected the firmware.dfu, .hex or .elf of MicroPython for an STM32F405 or STM32F439"
    if not path.is_file():
        raise InputError(f"{expected}, but there is no such file")
    with path.open("rb") as file:
        data = file.read(_LARGEST_FILE_BYTES)
    parse = next((parse for start, parse in _FORMATS.items() if data.startswith(start)), None)
    if parse is None:
        # The build splits its .bin in two, around the file system, and neither part says where it belongs.
        raise InputError(expected + (", not a .bin, which is only a part of it" if path.suffix == ".bin" else ""))
    try:
        segments = list(parse(data))
    except (ValueError, struct.error):
        raise InputError(f"{expected}, but it is cut short or damaged") from None
    flash = bytearray(b"\xff" * FLASH_BYTES)
    for address, content in segments:
        if not FLASH <= address <= FLASH + FLASH_BYTES - len(content):
            raise InputError(f"{expected}, but it is for another chip: it has data at {address:#010x}")
        flash[address - FLASH : address - FLASH + len(content)] = content
    stack, entry = struct.unpack_from("<2I", flash)
    if not (RAM < stack <= RAM + RAM_BYTES and FLASH < entry < FLASH + FLASH_BYTES):
        raise InputError(f"{expected}, but it is for another chip, or needs a bootloader")
    return bytes(flash)


def board(path: Path) -> str | None:
    """The bundled board that the image was built for, if it is one of them."""
    flash = read(path)
    return next((name for banner, name in _BOARDS.items() if banner in flash), None)


def _piece(data: bytes, at: int, size: int) -> bytes:
    if at + size > len(data):
        raise ValueError
    return data[at : at + size]


def _dfu(data: bytes) -> Segments:
    """ST's DfuSe format: targets, each a list of elements, and at the end a CRC of the rest."""
    if zlib.crc32(data[:-4]) ^ 0xFFFFFFFF != int.from_bytes(data[-4:], "little"):
        raise ValueError
    (targets,), at = struct.unpack_from("<10xB", data), 11
    for _ in range(targets):
        (elements,) = struct.unpack_from("<270xI", data, at)
        at += 274
        for _ in range(elements):
            address, size = struct.unpack_from("<2I", data, at)
            yield address, _piece(data, at + 8, size)
            at += 8 + size


def _hex(data: bytes) -> Segments:
    """Intel HEX. A record of kind 0 holds data, 1 ends the file, and 4 sets the upper half of the address."""
    upper = 0
    for line in data.decode("ascii").split():
        record = bytes.fromhex(line[1:])
        size, lower, kind = struct.unpack_from(">BHB", record)
        if len(record) != size + 5 or sum(record) % 256:
            raise ValueError
        if kind == 0:
            yield upper + lower, record[4:-1]
        elif kind == 1:
            return
        elif kind == 4:
            upper = int.from_bytes(record[4:-1]) << 16
    raise ValueError


def _elf(data: bytes) -> Segments:
    """The sections that the program headers load. A header's own range may take in the padding between them."""
    programs_at, sections_at, programs, sections = struct.unpack_from("<28x2I8xH2xH", data)
    loads = list(struct.iter_unpack("<5I12x", _piece(data, programs_at, 32 * programs)))
    for kind, flags, at, size in struct.iter_unpack("<4x2I4x2I16x", _piece(data, sections_at, 40 * sections)):
        allocated, has_content = flags & 2, kind != 8
        for _, start, _, address, length in loads:
            if allocated and has_content and start <= at < start + length:
                yield address + at - start, _piece(data, at, size)


_FORMATS = {b"DfuSe": _dfu, b":": _hex, b"\x7fELF": _elf}
