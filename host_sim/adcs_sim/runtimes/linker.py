"""Spares the board's heap: modules that are always loaded together are joined into one.

Beside its code, a module keeps its names, its tables and an entry for everything that it imports. Each joined module
leaves a stub that imports its names from the new one, so the REPL and a user's own files still find them.
"""

import ast
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress

from adcs_sim.errors import InputError

# Each new module takes these and all that they import, unless an earlier one has. So B-dot needs only the first.
LINKED = {
    "adcs.linked_flight": ("adcs.core.flight",),
    "adcs.linked_link": ("adcs.link", "adcs.link.commands", "adcs.link.telemetry"),
    "adcs.linked_autopilot": ("adcs.core.autopilot", "adcs.models.ephemeris", "adcs.control.quaternion"),
}
_BUILT_IN = {"abs", "bool", "getattr", "int", "isinstance", "len", "list", "max", "min", "range", "tuple", "zip"}
_LOADED_FIRST = ("adcs", "adcs.heap")


def link(texts: Mapping[str, str]) -> dict[str, str]:
    """The modules' sources by name, with the new ones. A module that is not joined keeps its line numbers."""
    trees = {}
    for name, text in texts.items():
        with suppress(SyntaxError):  # The compiler says what is wrong.
            trees[name] = ast.parse(text)
    homes: dict[str, str] = {}  # of each joined module, in the order in which they load
    for home, roots in LINKED.items():
        for root in roots:
            _claim(root, home, trees, homes)
    linked = dict(texts) | {name: _redirect(texts[name], homes) for name in trees}
    for name, home in homes.items():
        public = sorted({each for each in defined_globals(trees[name]) if not each.startswith("_")})
        linked[name] = f"from {home} import {', '.join(public)}\n" if public else ""
    for home in dict.fromkeys(homes.values()):
        members = {name: texts[name] for name in homes if homes[name] == home}
        text = _redirect(_join(members), homes, home)
        linked[home] = _preamble(ast.parse(text)) + text
    return linked


def _claim(name: str, home: str, trees: Mapping[str, ast.Module], homes: dict[str, str]) -> None:
    if name in trees and name not in homes and name not in _LOADED_FIRST:
        for node in trees[name].body:
            for each in node.names if isinstance(node, ast.ImportFrom) else ():
                parent = getattr(node, "module", "")
                _claim(f"{parent}.{each.name}" if f"{parent}.{each.name}" in trees else parent, home, trees, homes)
        homes[name] = home


def _join(texts: Mapping[str, str]) -> str:
    """A private name that is already taken gets a suffix. A public one cannot, since other modules use it."""
    trees = {module: ast.parse(text) for module, text in texts.items()}
    imports = [node for tree in trees.values() for node in tree.body if isinstance(node, ast.ImportFrom)]
    owners = {each.name: node.module for node in imports if "adcs" not in str(node.module) for each in node.names}
    parts = []
    for index, (module, text) in enumerate(texts.items()):
        own = set(defined_globals(trees[module]))
        for name in own & set(owners):
            if not name.startswith("_"):
                raise InputError(f"{module} and {owners[name]} both define {name}; expected one to be renamed")
            text = re.sub(rf"(?<![\w.]){name}\b", f"{name}_{index}", text)
        owners |= dict.fromkeys(own, module)
        parts.append(f"\n# {module}\n{text}")
    return "\n".join(parts)


def _preamble(tree: ast.Module) -> str:
    """Bytecode takes one byte for the first 128 names that a module mentions, so a loop that never runs names the
    commonest. A built-in is found only after a search of all the globals, so those in use are made globals."""
    nodes, own = list(ast.walk(tree)), set(defined_globals(tree))
    own |= {node.name for node in nodes if isinstance(node, ast.alias)}
    names = [node.id for node in nodes if isinstance(node, ast.Name)]
    built_in = sorted(set(names) & _BUILT_IN - own)
    uses = Counter(node.attr for node in nodes if isinstance(node, ast.Attribute))
    uses.update(name for name in names if name in built_in or (name in own and not name.startswith("_")))
    commonest = ".".join(name for name, _ in uses.most_common(128))
    return f"for _ in ():\n    _.{commonest}\nimport sys\n" + "".join(f"{name} = {name}\n" for name in built_in)


def defined_globals(node: ast.AST) -> Iterator[str]:
    """The names that a module defines."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        yield node.name
    elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        yield node.id
    elif not isinstance(node, ast.comprehension):
        for child in ast.iter_child_nodes(node):
            yield from defined_globals(child)


def _redirect(text: str, homes: Mapping[str, str], own_home: str = "") -> str:
    """Imports from a joined module are made from its new home, so that its stub need not be loaded."""
    lines = text.encode().split(b"\n")
    imports = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ImportFrom) and not node.level]
    for node in sorted(imports, key=lambda node: (node.lineno, node.col_offset), reverse=True):
        statements, names = [], defaultdict(list)
        for each in node.names:
            home, name = homes.get(f"{node.module}.{each.name}"), each.asname or each.name
            if home:  # a whole module
                statements.append(f"{name} = sys.modules[__name__]" if home == own_home else f"import {home} as {name}")
            else:
                names[node.module if name == "*" else homes.get(node.module or "", node.module)].append(each)
        statements += [ast.unparse(ast.ImportFrom(home, names[home], 0)) for home in names if home != own_home]
        first, last = node.lineno - 1, (node.end_lineno or 0) - 1
        new = lines[first][: node.col_offset] + ("; ".join(statements) or "pass").encode()
        lines[first : last + 1] = [new + lines[last][node.end_col_offset :]] + [b""] * (last - first)
    return b"\n".join(lines).decode()
