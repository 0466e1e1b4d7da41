"""Shortens private names before the firmware is compiled, to spare the board's heap.

MicroPython keeps every distinct name in RAM for good. Where each module calls its own constants, attributes and
functions `_0`, `_1` and so on, they all share a few names. Lines keep their numbers, so tracebacks still lead to them.
"""

import ast
import re
from collections import Counter
from collections.abc import Mapping

_PRIVATE = re.compile(r"\b_[A-Za-z]\w*")
_NUMBER = re.compile(
    r"(?m)^(_[A-Z_0-9]+) = (-?\d[\d.]*(?:e-?\d+)?)(?= *(?:#|$))"
)  # as a `const`, it needs no name at all


def shorten(texts: Mapping[str, str]) -> dict[str, str]:
    """The modules' sources, by name. A name that two of them mention is left alone."""
    mentions = Counter(name for text in texts.values() for name in set(_PRIVATE.findall(text)))
    return {module: _rename(text, [n for n in _own_names(text) if mentions[n] == 1]) for module, text in texts.items()}


def _own_names(text: str) -> list[str]:
    """The private names that the module defines, and never spells in a string."""
    try:
        nodes = list(ast.walk(ast.parse(text)))
    except SyntaxError:
        return []  # the compiler says what is wrong
    strings = [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
    names = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    # A subclass shares its objects with a base from another module, whose short names would clash with its own.
    # And a module with the string "_" puts names together as it runs.
    if "_" in strings or any(isinstance(node, ast.ClassDef) and node.bases for node in nodes):
        names = {name for name in names if name.isupper()}
    else:
        names |= {node.attr for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)}
        names |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    return sorted(set(filter(_PRIVATE.fullmatch, names)) - set(_PRIVATE.findall(" ".join(strings))))


def _rename(text: str, names: list[str]) -> str:
    short = {name: f"_{index}" for index, name in enumerate(names)}
    text = _NUMBER.sub(lambda match: f"{match[1]} = const({match[2]})" if match[1] in short else match[0], text)
    text = _PRIVATE.sub(lambda match: short.get(match[0], match[0]), text)
    # The compiler drops what `if False` guards, and the names in it.
    return re.sub(r"(?m)^TYPE_CHECKING = False$", "", text).replace("if TYPE_CHECKING:", "if False:")
