"""Turn a failed check into one line that names the file, the key and what was expected."""

import re
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from adcs.params.table import PARAMETERS
from adcs_sim.scenario.schema import Scenario, suggestion

Location = tuple[str | int, ...]


def explain(failure: ValidationError, layers: list[tuple[str, dict[str, Any]]]) -> str:
    # A misspelt key also makes the right one go missing; the misspelling is the better thing to hear of.
    error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    location, kind = error["loc"], error["type"]
    if kind == "extra_forbidden":
        problem = _unknown_key(location)
    elif kind == "value_error":
        problem = error["msg"].removeprefix("Value error, ")
        # A check on a whole table starts its text with the key that it blames.
        if (match := re.match(r"([\w.\[\]]+): (.*)", problem, re.DOTALL)) and location[-1:] != ("board",):
            location, problem = (*location, *match[1].split(".")), match[2]
    elif kind == "missing" and isinstance(location[-1], int):
        location, problem = location[:-1], f"expected more than {len(error['input'])} values"
    elif kind == "missing":
        problem = "missing; expected a value"
    elif kind == "too_long":
        problem = f"expected {error['ctx']['max_length']} values, not {error['ctx']['actual_length']}"
    elif kind == "tuple_type" and len(location) == 1:
        problem = f"expected an array of tables, each headed [[{location[0]}]]"
    elif kind in ("model_type", "dict_type"):
        problem = "expected a table of keys"
    else:
        expected = re.sub(r"^\w+ should (be|have) ", "", error["msg"]).replace("a valid tuple", "an array")
        problem = f"expected {expected.replace('a valid ', 'a ')}, not {repr(error['input'])[:60]}"
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    return ": ".join(filter(None, (_source(location, layers), key, problem)))


def _source(location: Location, layers: list[tuple[str, dict[str, Any]]]) -> str:
    """The last file that sets the key, or failing that the scenario's own."""
    for source, data in reversed(layers):
        table = data.get(str(location[0])) if location else None
        if table is not None and (len(location) < 2 or not isinstance(table, dict) or location[1] in table):
            return source
    return layers[-1][0]


def _table(annotation: Any) -> type[BaseModel] | None:
    for candidate in (annotation, *get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, BaseModel):
            return candidate
    return None


def _unknown_key(location: Location) -> str:
    keys = {"": ["base", *Scenario.model_fields], "flight": [row[0] for row in PARAMETERS]}
    for name, field in Scenario.model_fields.items():
        if table := _table(field.annotation):
            keys[name] = list(table.model_fields)
    here, word = keys.get(str(location[0]) if len(location) > 1 else "", []), str(location[-1])
    homes = [f"under [{name}]" if name else "at the top, before any table" for name in keys if word in keys[name]]
    close = suggestion(word, here)
    if homes and not close:
        return f"unknown key here; it belongs {' or '.join(homes)}"
    if close:
        return f"unknown key; did you mean {close}?" + (f" Or it belongs {homes[0]}" if homes else "")
    return f"unknown key; expected one of {', '.join(here)}"
