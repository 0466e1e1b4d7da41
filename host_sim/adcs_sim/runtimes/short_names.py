"""Spares the board's heap: before the firmware is compiled, internal names are shortened and type imports dropped.

MicroPython keeps every distinct name in RAM for good, in pools that double in size. So internal names are numbered,
and two that never meet get the same number. Lines keep their numbers.
"""

import ast
import math
import re
from collections import defaultdict
from collections.abc import Mapping
from functools import cache, lru_cache
from itertools import count

from adcs_sim.runtimes import linker

_PRIVATE = re.compile(r"_[A-Za-z]\w*")
# Users reach none of these modules. The commands' arguments are named by the dictionary.
_INTERNAL = re.compile(r"adcs\.(core|devices|estimation|fdir|guidance|models|modes|params\.|link(?!\.commands))\b")
_POSITIONAL = re.compile(rf"{_INTERNAL.pattern}|adcs\.(drivers|hal)\b")  # No user passes these a keyword argument.
_COMPOUND = re.compile(r"[A-Za-z]\w*([a-z][A-Z]|_[A-Za-z])\w*")  # No method of a built-in type or of an array is one.
# An older compiler takes no negative float as a `const`.
_CONSTANT = re.compile(r"(?m)^(_[A-Z_0-9]+) = (\d[\d.]*(?:e-?\d+)?)(?= *(?:#|$))")
_ANGLE = re.compile(r"(?m)^(_[A-Z_0-9]+) = radians\(([\d.]+)\)(?= *(?:#|$))")
_MODULES = 1000  # each of the firmware's modules at each step, so that no text is parsed twice


def shorten(texts: Mapping[str, str]) -> dict[str, str]:
    """The modules' sources, by name."""
    texts = drop_globals(texts)
    keywords = {node.arg for text in texts.values() for node in _nodes(text) if isinstance(node, ast.keyword)}
    texts |= {module: _rename_arguments(text, keywords) for module, text in texts.items() if _POSITIONAL.match(module)}
    short = _numbers(texts, _internal_names(texts))
    return {module: re.sub(r"\w+", lambda word: short.get(word[0], word[0]), text) for module, text in texts.items()}


def drop_globals(texts: Mapping[str, str]) -> dict[str, str]:
    """Private constants are folded into the code. Nothing is renamed, so this also suits code that is to be frozen."""
    nodes = [node for text in texts.values() for node in _nodes(text)]
    variables = {node.name for node in nodes if isinstance(node, ast.alias)}  # A private `const` cannot be imported.
    variables |= {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
    dropped = {}
    for module, text in texts.items():
        text = _ANGLE.sub(lambda m: f"{m[1]} = {math.radians(float(m[2]))}", _drop_type_imports(text))
        text = _CONSTANT.sub(lambda m: m[0] if m[1] in variables else f"{m[1]} = const({m[2]})", text)
        # The compiler drops what `if False` guards, and the names in it.
        dropped[module] = re.sub(r"(?m)^TYPE_CHECKING = False$", "", text).replace("if TYPE_CHECKING:", "if False:")
    return dropped


def _internal_names(texts: Mapping[str, str]) -> set[str]:
    """Private names, and compound ones that only the internal modules mention. Any that a string spells is kept."""
    names, kept = set(), set(" ".join(texts).replace(".", " ").split())
    for module, text in texts.items():
        names |= {name for name in _defined(text) if _PRIVATE.fullmatch(name) or _COMPOUND.fullmatch(name)}
        kept |= _in_strings(text) | _private_class_variables(text)
        if not _INTERNAL.match(module):
            kept |= {name for name in _mentioned(text) if name[0] != "_"}
        if '"_" +' in text:  # It puts the names of its methods together as it runs.
            kept |= {node.name for node in _nodes(text) if isinstance(node, ast.FunctionDef)}
    return names - kept


def _numbers(texts: Mapping[str, str], names: set[str]) -> dict[str, str]:
    """Two names meet in a module that mentions both, or in classes that share a base.

    So do all public globals, since the linker joins their modules.
    """
    families = {module: {module} for module in texts}
    for module, text in texts.items():
        for other in texts:
            if _bases(text) & _defined(texts[other]):
                family = families[module] | families[other]
                families |= dict.fromkeys(family, family)
    places: dict[str, set[str]] = defaultdict(set)
    for module, text in texts.items():
        for name in names & _mentioned(text):
            places[name] |= families[module] if name in _defined(text) else {module}
        for name in filter(_COMPOUND.fullmatch, names & set(linker.defined_globals(_tree(text)))):
            places[name].add("the linked modules")
    short, taken = {}, defaultdict(set, {module: set(_mentioned(text)) for module, text in texts.items()})
    for name in sorted(places, key=lambda name: (-len(places[name]), name)):
        # Only a private name may begin with an underscore, since such a `const` cannot be imported.
        numbered = (f"_{number}" if name[0] == "_" else f"n{number}_" for number in count())
        short[name] = next(each for each in numbered if not any(each in taken[module] for module in places[name]))
        for module in places[name]:
            taken[module].add(short[name])
    return short


@cache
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
            names = [name for name in node.names if name.asname or name.name not in unneeded]
            lines[node.lineno - 1] = ast.unparse(ast.ImportFrom(node.module, names, 0)) if names else ""
    return "\n".join(lines)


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


@lru_cache(_MODULES)
def _tree(text: str) -> ast.Module:
    try:
        return ast.parse(text)
    except SyntaxError:
        return ast.parse("")  # The compiler says what is wrong.


@lru_cache(_MODULES)
def _nodes(text: str) -> list[ast.AST]:
    return list(ast.walk(_tree(text)))


@cache
def _bases(text: str) -> set[str]:
    classes = [node for node in _nodes(text) if isinstance(node, ast.ClassDef)]
    bases = {ast.unparse(base).split(".")[-1] for node in classes for base in node.bases}
    return bases | {node.name for node in _nodes(text) if isinstance(node, ast.alias) and node.asname in bases}


@cache
def _defined(text: str) -> set[str]:
    """Its functions, classes, attributes and constants."""
    nodes = _nodes(text)
    stored = [node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store)]
    names = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    names |= {node.attr for node in stored if isinstance(node, ast.Attribute)}
    return names | {node.id for node in stored if isinstance(node, ast.Name) and node.id.isupper()}


@cache
def _private_class_variables(text: str) -> set[str]:
    """Numbered, one could meet a linked module's `const` of that number, and the compiler would substitute that."""
    bodies = [node.body for node in _nodes(text) if isinstance(node, ast.ClassDef)]
    statements = [each for body in bodies for each in body if not isinstance(each, ast.FunctionDef)]
    return {name for each in statements for name in linker.defined_globals(each) if name[0] == "_"}


@cache
def _in_strings(text: str) -> set[str]:
    nodes = _nodes(text)
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    strings = [str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
    return set(re.findall(r"\w+", " ".join(strings)))


@cache
def _mentioned(text: str) -> set[str]:
    """Every name in its code and strings, but not in its comments."""
    names = {getattr(node, field, None) for node in _nodes(text) for field in ("id", "attr", "name", "arg")}
    return {name for name in names if name} | _in_strings(text)
