"""`os` and `open`: one folder of files. A reset in mid-save leaves half a file, or on stm32 loses a sector."""

from io import BytesIO, StringIO

from . import flash, wires

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _content(path: str) -> bytes:
    content = flash.get(path.lstrip("/"))
    if content is None:
        raise OSError(2)  # ENOENT
    return content


def _store(path: str, content: bytes) -> None:
    flash[path.lstrip("/")] = content
    wires.flash_written()


class _Writer:
    def __init__(self, path: str, content: bytes) -> None:
        self._path = path
        _store(path, content)

    def write(self, data: "bytes | str") -> int:
        _store(self._path, _content(self._path) + (data.encode() if isinstance(data, str) else bytes(data)))
        return len(data)

    def close(self, *exception: object) -> None:
        """Nothing is buffered."""

    flush = __exit__ = close

    def __enter__(self) -> "_Writer":
        return self


def open(path: str, mode: str = "r") -> "Any":
    if "w" in mode or "a" in mode:
        return _Writer(path, flash.get(path.lstrip("/"), b"") if "a" in mode else b"")
    return BytesIO(_content(path)) if "b" in mode else StringIO(_content(path).decode())


def listdir(path: str = "") -> "list[str]":
    return sorted(flash.keys())


def stat(path: str) -> tuple:
    return (0x8000, 0, 0, 0, 0, 0, len(_content(path)), 0, 0, 0)


def remove(path: str) -> None:
    _content(path)
    del flash[path.lstrip("/")]
    wires.flash_written()


def rename(old: str, new: str) -> None:
    _store(new, _content(old))
    remove(old)


def sync() -> None:
    """Nothing is buffered."""
