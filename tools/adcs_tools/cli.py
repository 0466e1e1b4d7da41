"""Entry point. Only the chosen subcommand is imported, so that `adcs --help` is instant."""

import argparse
import importlib
import os
import sys

from adcs_sim.errors import InputError

COMMANDS = {
    "sim": "fly a scenario; write trace.csv, summary.json and report.html",
    "scenarios": "list the bundled scenarios, or print one to start from",
    "campaign": "fly a scenario many times with dispersed values",
    "validate": "run the published cases; print published against measured",
    "deploy": "compile the firmware and install it on a board",
    "manifest": "write the manifest that freezes the firmware into a MicroPython image",
    "monitor": "show live or recorded telemetry",
    "send": "send one telecommand",
    "decode": "turn recorded telemetry into CSV",
    "dictionary": "export the telemetry and telecommand dictionary",
    "hil": "fly a scenario on a connected board",
    "calibrate": "turn bench logs into parameters",
    "cage": "export a Helmholtz cage's field and current profile",
    "bench": "measure speed and memory",
}


def main(argv: list[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    # The matrices are tiny: BLAS threads only fight each other and a campaign's workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parser = argparse.ArgumentParser(prog="adcs", description="Simulate, deploy and operate a CubeSat's ADCS.")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if argv[:1] == [name]:
            command = importlib.import_module(f"adcs_tools.commands.{name}")
            command.add_arguments(subparser)
    args = parser.parse_args(argv)
    try:
        return command.run(args)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        print(f"adcs {argv[0]}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
