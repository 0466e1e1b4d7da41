"""Spares the board's heap: before the firmware is compiled, private names are shortened and type imports dropped.

MicroPython keeps every distinct name in RAM for good. Where each module calls its own constants, attributes and
functions `_0`, `_1` and so on, they all share a few names. Lines keep their numbers, so tracebacks still lead to them.
"""

import ast
import re
from collections import Counter
from collections.abc import Mapping

_PRIVATE = re.compile(r"\b_[A-Za-z]\w*")
# No user calls these with keyword arguments. The commands' arguments are named by the dictionary.
_INTERNAL = re.compile(r"adcs\.(core|devices|estimation|fdir|guidance|models|modes|link(?!\.commands))\b")
_LEAF = re.compile(r"adcs\.(estimation|drivers\.(cube|rm3))")  # subclasses whose bases have no base
_COMPOUND = re.compile(r"_?[A-Za-z]\w*([a-z][A-Z]|_[A-Za-z])\w*")  # no method of a built-in type or of an array is one
_NUMBER = re.compile(
    r"(?m)^(_[A-Z_0-9]+) = (-?\d[\d.]*(?:e-?\d+)?)(?= *(?:#|$))"
)  # as a `const`, it needs no name at all


def shorten(texts: Mapping[str, str]) -> dict[str, str]:
    """The modules' sources, by name. A name that two of them mention is left alone."""
    texts = {module: _drop_type_imports(text) for module, text in texts.items()}
    keywords = {node.arg for text in texts.values() for node in _nodes(text) if isinstance(node, ast.keyword)}
    texts |= {module: _rename_arguments(text, keywords) for module, text in texts.items() if _INTERNAL.match(module)}
    mentions = Counter(name for text in texts.values() for name in set(_PRIVATE.findall(text)))
    own = {module: [name for name in _own_names(module, text) if mentions[name] == 1] for module, text in texts.items()}
    return _rename_internal({module: _rename(text, own[module]) for module, text in texts.items()})


def drop_globals(texts: Mapping[str, str]) -> dict[str, str]:
    """For frozen code, whose names take no RAM but whose globals do. Nothing is renamed, so later modules fit it."""
    texts = {module: _drop_type_imports(text) for module, text in texts.items()}
    mentions = Counter(name for text in texts.values() for name in set(_PRIVATE.findall(text)))

    def fold(module: str, text: str) -> str:
        own = [name for name in _own_names(module, text) if mentions[name] == 1]
        # The compiler is the image's own, and an older one takes no negative float as a `const`.
        return _NUMBER.sub(lambda m: f"{m[1]} = const({m[2]})" if m[1] in own and m[2][0] != "-" else m[0], text)

    return {module: _rename(fold(module, text), []) for module, text in texts.items()}


def _rename_internal(texts: dict[str, str]) -> dict[str, str]:
    """Gives a number to each compound name that the internal modules define, and no other module or string mentions."""
    defined, kept = set(), set(" ".join(texts).replace(".", " ").split())
    for module, text in texts.items():
        nodes = _nodes(text)
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        strings = [str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
        kept.update(re.findall(r"\w+", " ".join(strings) if _INTERNAL.match(module) else text))
        stored = [node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store)]
        defined |= {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
        defined |= {node.attr for node in stored if isinstance(node, ast.Attribute)}
        defined |= {node.id for node in stored if isinstance(node, ast.Name) and node.id.isupper()}
    # The first character stays, since a `const` that begins with an underscore cannot be imported.
    names = sorted(filter(_COMPOUND.fullmatch, defined - kept))
    short = {name: f"{name[0]}{index}_" for index, name in enumerate(names)}
    return {module: re.sub(r"\w+", lambda word: short.get(word[0], word[0]), text) for module, text in texts.items()}


def _drop_type_imports(text: str) -> str:
    """MicroPython ignores annotations, so a name of ours that only they use need not be imported."""
    nodes = _nodes(text)
    notes = [getattr(node, field, None) for node in nodes for field in ("annotation", "returns")]
    annotated = {name for note in notes if note for name in re.findall(r"\w+", ast.unparse(note))}
    in_notes = {id(node) for note in notes if note for node in ast.walk(note)}
    used = {node.id for node in nodes if isinstance(node, ast.Name) and id(node) not in in_notes}
    unneeded, lines = annotated - used | {"TYPE_CHECKING"}, text.split("\n")
    for node in nodes:  # The pattern takes only a line that is not indented.
        if isinstance(node, ast.ImportFrom) and re.fullmatch(r"from adcs[\w.]* import [\w, ]+", lines[node.lineno - 1]):
            node.names = [name for name in node.names if name.asname or name.name not in unneeded]
            lines[node.lineno - 1] = ast.unparse(node) if node.names else ""
    return "\n".join(lines)


def _nodes(text: str) -> list[ast.AST]:
    try:
        return list(ast.walk(ast.parse(text)))
    except SyntaxError:
        return []  # the compiler says what is wrong


def _rename_arguments(text: str, keywords: set[str | None]) -> str:
    """MicroPython keeps the names of a function's arguments, though not those of its other variables."""
    owners = [node for node in _nodes(text) if isinstance(node, ast.Module | ast.ClassDef)]
    edits = []
    for function in (node for owner in owners for node in owner.body if isinstance(node, ast.FunctionDef)):
        short = {a.arg: f"_a{i}" for i, a in enumerate(function.args.args) if a.arg not in {"self", *keywords}}
        for node in (inner for part in (*function.args.args, *function.body) for inner in ast.walk(part)):
            name = getattr(node, "id", None) or getattr(node, "arg", "")
            if isinstance(node, ast.Name | ast.arg) and name in short:
                edits.append((node.lineno - 1, node.col_offset, len(name), short[name].encode()))
    lines = text.encode().split(b"\n")
    for line, column, length, new in sorted(edits, reverse=True):
        lines[line] = lines[line][:column] + new + lines[line][column + length :]
    return b"\n".join(lines).decode()


def _has_subclass(text: str) -> bool:
    return any(isinstance(node, ast.ClassDef) and node.bases for node in _nodes(text))


def _own_names(module: str, text: str) -> list[str]:
    """The private names that the module defines, and never spells in a string."""
    nodes = _nodes(text)
    strings = [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
    names = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    # A module with the string "_" puts names together as it runs. A subclass that can be subclassed in turn shares
    # its objects with modules above and below it, whose short names would clash with its own.
    if "_" in strings or (_has_subclass(text) and not _LEAF.match(module)):
        names = {name for name in names if name.isupper()}
    else:
        names |= {node.attr for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)}
        names |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    return sorted(set(filter(_PRIVATE.fullmatch, names)) - set(_PRIVATE.findall(" ".join(strings))))


def _rename(text: str, names: list[str]) -> str:
    prefix = "_s" if _has_subclass(text) else "_"  # so that a subclass's attributes are not taken for its base's
    short = {name: f"{prefix}{index}" for index, name in enumerate(names)}
    text = _NUMBER.sub(lambda match: f"{match[1]} = const({match[2]})" if match[1] in short else match[0], text)
    text = _PRIVATE.sub(lambda match: short.get(match[0], match[0]), text)
    # The compiler drops what `if False` guards, and the names in it.
    return re.sub(r"(?m)^TYPE_CHECKING = False$", "", text).replace("if TYPE_CHECKING:", "if False:")
