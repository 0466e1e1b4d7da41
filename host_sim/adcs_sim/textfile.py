"""The one place that turns a user's file into text, however their editor, spreadsheet or terminal saved it."""

import codecs
import re
from pathlib import Path

from adcs_sim.errors import InputError

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_STRAY = re.compile("[\udc80-\udcff]+")
_HEAD = 4096


def read_text(path: str | Path, max_bytes: int) -> str:
    """The file's text, with "\\n" line ends, no byte-order mark, and none of a web page's no-break spaces."""
    try:
        with open(path, "rb") as file:
            # A pipe reports no size, so the read is bounded too.
            data = None if Path(path).stat().st_size > max_bytes else file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if data is None or len(data) > max_bytes:
        raise InputError(f"{path}: too large; expected at most {max_bytes:,} bytes")
    if data.startswith(_SPREADSHEETS):
        raise InputError(f"{path}: is a workbook or an archive; expected a text file, so export or unpack it")
    # Terminals and old tools pad a file with NULs or end it with Ctrl-Z.
    text = _decode(data).strip("\ufeff\x00\x1a")
    head = text[:_HEAD]
    if len(_CONTROL.findall(head)) > len(head) / 50 or (data and not data.strip(b"\x00")):
        raise InputError(f"{path}: is binary; expected a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def _decode(data: bytes) -> str:
    encoding = _unicode_encoding(data)
    # The incremental decoder drops a last character that was cut in half.
    text = codecs.getincrementaldecoder(encoding)("surrogateescape" if encoding == "utf-8" else "replace").decode(data)
    return text if text.isascii() else _STRAY.sub(_as_windows_1252, text)


def _as_windows_1252(stray: re.Match[str]) -> str:
    """Only the bytes that are not UTF-8, so that one pasted character does not spoil the others."""
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Our formats are mostly ASCII, so unmarked UTF-16 has a zero in every other byte.
    even, odd = data[0:_HEAD:2], data[1:_HEAD:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"
