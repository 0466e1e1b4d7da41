"""Short flights that start close to the state under test, and what to ask of them."""

import math
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from adcs.params import storage
from adcs_sim import paths, runtimes, scenario, simulation
from adcs_sim.runtimes import sources
from adcs_sim.truth.plant import Plant

FIRMWARE = sources.package("adcs", paths.FIRMWARE_PACKAGE)
DAY, DUSK, ECLIPSE = 70, 262, 300  # arguments of latitude; from DUSK, the shadow is five minutes away
SMALL_WHEELS = {"inertia_kg_m2": 4e-6, "max_torque_N_m": 2.3e-4}
NOT_FITTED = {"fitted": False}
SPACECRAFT = {
    "12u": {"spacecraft": {"size_m": [0.2, 0.2, 0.3], "centre_of_pressure_m": [0.02, 0.02, 0.041]}},
    "3u": {
        "spacecraft": {"inertia_kg_m2": [0.04, 0.042, 0.007]},
        "coils": {"dipole_A_m2": [0.3, 0.3, 0.3]},
        "wheels": SMALL_WHEELS,
        "orbit": {"altitude_km": 550, "inclination_deg": 51.6, "raan_deg": 20},
    },
    "1u": {
        "spacecraft": {"inertia_kg_m2": [0.002, 0.0022, 0.0018]},
        "coils": {"dipole_A_m2": [0.1, 0.1, 0.1]},
        "wheels": {"fitted": []},
        **dict.fromkeys(("gyro", "nadir_sensor", "star_tracker"), NOT_FITTED),
    },
}


def preset(name):
    """A bundled scenario's spacecraft, without its flight."""
    keys = tomllib.loads(scenario.bundled()[name].read_text())
    return {key: keys[key] for key in keys.keys() - {"duration_s", "initial", "command", "requirement"}}


def fault(device, kind, at_s, until_s=None, **more):
    return {"device": device, "kind": kind, "at_s": at_s, **({"until_s": until_s} if until_s else {}), **more}


def command(at_s, name, **args):
    return {"at_s": at_s, "name": name, **args}


def planted(folder, stage, from_s, to_s=None):
    """A main.py under which `stage` raises: once in the whole flight, or throughout a span of time since each boot."""
    module = next(name for name in (stage.rsplit(".", cut)[0] for cut in (1, 2)) if f"adcs.{name}" in FIRMWARE)
    due, mark = f"time.ticks_ms() < {(to_s or 0) * 1000}", "pass"
    if not to_s:
        due, mark = "'raised' not in os.listdir()", "open('raised', 'w').close()"
    main = folder / "main.py"
    main.write_text(f"""
import os, time
import adcs.{module}
original = adcs.{stage}
def failing(*args, **keywords):
    if time.ticks_ms() >= {from_s * 1000} and {due}:
        {mark}
        raise MemoryError("planted")
    return original(*args, **keywords)
adcs.{stage} = failing
{paths.MAIN.read_text()}""")
    return {"main": main}


def build(duration_s, *faults, craft="12u", mode=None, rate_deg_s=None, phase_deg=DAY, **tables):
    """At rest on the target of `mode`, which is commanded if given; or tumbling at `rate_deg_s`."""
    keys = {"duration_s": duration_s, "fault": list(faults), "orbit": {"arg_latitude_deg": phase_deg}}
    for layer in (SPACECRAFT.get(craft) or preset(craft), tables):
        for key, value in layer.items():
            keys[key] = keys.get(key, {}) | value if isinstance(value, dict) else value
    if mode:
        keys["command"] = [command(0, "set_mode", mode=mode), *keys.get("command", ())]
    if rate_deg_s:
        keys["initial"] = {"rate_deg_s": rate_deg_s} | keys.get("initial", {})
    elif mode == "imaging":
        keys["initial"] = {"rate_deg_s": (0, 0, 0), "frame": "orbit"}
    else:
        sun = Plant(scenario.Scenario.model_validate(keys), np.random.default_rng(0)).truth().sun
        facing = Rotation.align_vectors([sun], [(0, -1, 0)])[0]
        keys["initial"] = {"rate_deg_s": (0, 0, 0), "quaternion": facing.as_quat(scalar_first=True).tolist()}
    return scenario.Scenario.model_validate(keys)


class Heard:
    """Every packet of a flight, with the flash as the board left it. `flash` adds to what the board starts with."""

    def __init__(self, duration_s, *faults, flash=(), runtime="cpython", modules=None, probe=None, **keys):
        """`probe(t_s, wires)` is called at each packet."""

        def on_packet(t_s, name, packet):
            self.packets.append((t_s, name, packet))
            if probe:
                probe(t_s, wires)

        flown, self.packets = build(duration_s, *faults, **keys), []
        _, wires = simulation.wire_up(flown, on_packet)
        self.flash = storage.files("params", flown.parameters()) | dict(flash)
        runtimes.run(runtime, wires, flown.board, self.flash, modules=modules)

    def of(self, name, from_s=0, to_s=math.inf):
        return [packet for t_s, kind, packet in self.packets if kind == name and from_s <= t_s <= to_s]

    def events(self, name):
        return [packet["detail"] for packet in self.of("event") if packet["name"] == name]

    def answers(self):
        """The values that `get_parameter` has returned."""
        return [packet["value"] for packet in self.of("parameter")]


class Flown:
    def __init__(self, duration_s, *faults, runtime="cpython", modules=None, **keys):
        with tempfile.TemporaryDirectory() as out:
            flown = build(duration_s, *faults, **keys)
            self.summary = simulation.fly(flown, Path(out), runtime=runtime, modules=modules)
            trace = pd.read_csv(Path(out, "trace.csv"), index_col="t_s")
        self.trace = trace.assign(
            rate=np.linalg.norm(trace.filter(regex="^rate_"), axis=1),
            error=np.linalg.norm(trace.filter(regex="^error_"), axis=1),
            sun_angle=np.degrees(np.arccos(np.clip(-trace.sun_y, -1, 1))),
            coil_s=trace.filter(regex="^coil_").abs().sum(axis=1),
        )

    def during(self, from_s, to_s=math.inf):
        rows = self.trace.loc[from_s:to_s]
        assert len(rows), "the board was silent"
        return rows

    def modes(self, from_s=0, to_s=math.inf):
        """In order, each once for each time that it was entered."""
        modes = self.during(from_s, to_s)["mode"]
        return modes[modes != modes.shift()].tolist()

    def times(self, name, detail=""):
        return [event["t_s"] for event in self.summary["events"] if event["name"] == name and detail in event["detail"]]

    def alarms(self):
        """Every event that a healthy spacecraft would not send."""
        events = self.summary["events"]
        return [(e["name"], e["detail"]) for e in events if e["name"] not in ("boot", "mode", "limit")]

    def rms(self, column, from_s, to_s=math.inf):
        """NaN, which fails any comparison, if the column has a gap."""
        return math.sqrt(np.mean(self.during(from_s, to_s)[column].to_numpy() ** 2))

    def sun_rms_deg(self, from_s):
        return math.sqrt((self.during(from_s).query("eclipse == 0").sun_angle ** 2).mean())
