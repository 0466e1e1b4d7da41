"""`adcs send`: one telecommand, and the board's answer."""

import argparse
import json
import sys
import time
import tomllib
from pathlib import Path
from typing import Any

from adcs.link.dictionary import JSON, TELECOMMANDS
from adcs_sim.errors import InputError
from adcs_sim.ground.packets import Field, command_fields, encode_command, time_arguments
from adcs_sim.textfile import read_text
from adcs_tools.ground.source import Port, add_port_arguments, describe, seconds
from adcs_tools.ground.uplink import Uplink

_FILE_FORMS = """
  set_time                  now, by this computer's clock
  set_orbit FILE            a TLE or OMM file
  set_parameter FILE.toml   every key of its [flight] table"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "commands:\n" + "\n".join(f"  {_usage(name)}" for name in TELECOMMANDS) + "\nalso:" + _FILE_FORMS
    parser.add_argument("command")
    parser.add_argument("arguments", nargs="*", metavar="[NAME=]VALUE")
    add_port_arguments(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="append the frames to this file instead")
    parser.add_argument("--satellite", help="name or catalogue number, if set_orbit's file holds several")
    parser.add_argument(
        "--timeout", type=seconds, default=25.0, metavar="S", help="wait for each answer (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> int:
    name = args.command
    now = name == "set_time" and not args.arguments
    try:
        batch = [time_arguments(time.time())] if now else _batch(name, args.arguments, args.satellite)
        frames = [encode_command(name, arguments) for arguments in batch]
    except ValueError as error:
        raise InputError(str(error)) from None
    if bool(args.port) == bool(args.out):
        raise InputError("expected either --port PORT or --out FILE")
    if args.out:
        with open(args.out, "ab") as file:
            file.writelines(frames)
        return 0
    with Port(args.port, args.baud) as port:
        uplink = Uplink(port, args.timeout)
        for count, arguments in enumerate([uplink.time_now()] if now else batch, 1):
            ack, others = uplink.command(name, arguments)
            for kind, packet in others:
                if kind == "parameter" and packet["name"] == arguments.get("parameter"):
                    print(f"{arguments.get('parameter')} = {json.dumps(packet['value'])}")
                elif kind == "event":
                    print(describe(kind, packet), file=sys.stderr)
            label = f"{name} {arguments.get('parameter', '')}".strip()
            if not ack["accepted"]:
                rest = f"; the {len(batch) - count} after it were not sent" if count < len(batch) else ""
                print(f"{label}: refused: {json.dumps(ack['reason'])}{rest}", file=sys.stderr)
                return 1
            if name != "get_parameter":
                print(f"{label}: accepted")
    return 0


def _usage(name: str) -> str:
    words = [name]
    for field in command_fields(name):
        word = "|".join(map(str, field.kind)).lower() if isinstance(field.kind, tuple) else field.name.upper()
        words.append(word if field.default is None else f"[{field.name}={field.default}]")
    return " ".join(words)


def _batch(name: str, words: list[str], satellite: str | None) -> list[dict[str, Any]]:
    """The arguments of each command to send."""
    if len(words) == 1 and name == "set_orbit":
        from adcs_sim.scenario import orbit_files

        return [orbit_files.read(words[0], satellite)._asdict()]
    if len(words) == 1 and name == "set_parameter" and words[0].lower().endswith(".toml"):
        return _flight_table(words[0])
    declared = {field.name: field for field in command_fields(name)}
    if len(words) == 1 and name == "set_parameter" and words[0].partition("=")[0] not in declared:
        words = words[0].split("=", 1)  # set_parameter period_ms=500
    unnamed = list(declared)
    arguments = {}
    for word in words:
        key, equals, text = word.partition("=")
        if not equals:
            if not unnamed:
                raise ValueError(f"too many arguments; expected {_usage(name)}")
            key, text = unnamed[0], word
        if key in arguments:
            raise ValueError(f"{key} is given twice")
        unnamed = [other for other in unnamed if other != key]
        arguments[key] = _value(text, declared.get(key))
    return [arguments]


def _value(text: str, field: Field | None) -> Any:
    """A TOML value, as in a scenario file, or else the bare word."""
    if field and field.kind == JSON and "," in text and not text.startswith("["):
        text = f"[{text}]"
    try:
        return tomllib.loads(f"value = {text.lower()}")["value"]
    except (ValueError, RecursionError):
        try:
            return float(text)  # TOML has no ".5" or "007".
        except ValueError:
            return text


def _flight_table(path: str) -> list[dict[str, Any]]:
    try:
        table = tomllib.loads(read_text(path, 1 << 22)).get("flight")
        if not isinstance(table, dict) or not table:
            raise ValueError("expected a [flight] table of parameters")
        batch = [{"parameter": key, "value": value} for key, value in table.items()]
        for arguments in batch:
            encode_command("set_parameter", arguments)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    return batch
