"""However a log was saved, the reader gives the numbers that went into it."""

import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from adcs_sim.errors import InputError
from adcs_tools.calibration.log import read_log
from adcs_tools.calibration.quantities import READING, TIME, Quantity

FIELD = Quantity("mag_x_uT", "m b mag", READING, vector=True, default=True, unit_optional=True)
CLOCK = Quantity("time_s", "t time", TIME, optional=True)
VALUES = np.random.default_rng(1).uniform(-60, 60, (40, 3)).round(2)


def table(header="x,y,z", row="{:.2f},{:.2f},{:.2f}", scale=1):
    return header + "\n" + "".join(row.format(*values, i=i) + "\n" for i, values in enumerate(VALUES * scale))


def in_europe(text):
    return text.translate(str.maketrans(",.", ".,"))


CLEAN = table()
SAME = {
    "no header": table(""),
    "title and no header": table("Run 3, by the window"),
    "title": 'Magnetometer, run 3, "lab\n2026-03-01;12;4\n\n' + CLEAN,
    "padded title and empty rows": "Run 3,,\n,,\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "semicolons and decimal commas": "sep=;\n" + in_europe(CLEAN.replace(",", ";")),
    "tabs and decimal commas": in_europe(CLEAN.replace(",", "\t")),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "aligned": table("x (uT)  y (uT)  z (uT)", "{:9.2f} {:9.2f} {:9.2f}"),
    "numpy's header": table("# mx,my,mz", "{:e} {:e} {:e}"),
    "capitals": table("MAG_X_UT, MAG_Y_UT, MAG_Z_UT"),
    "run together": table("MagX [µT],MagY [µT],MagZ [µT]".upper()),
    "wrong code page": table("Bx (æT),By (Âµt),Bz (?T)"),
    "nanotesla": table("x_nT,y_nT,z_nT", scale=1000),
    "gauss": table("x [G],y [G],z [G]", "{:.4f},{:.4f},{:.4f}", 0.01),
    "row of units": table("x,y,z\nmG,mG,mG", scale=10),
    "units in cells": table("x,y,z", "{:.0f} nT,{:.0f} nT,{:.0f} nT", 1000),
    "thousands": table("x nT,y nT,z nT", '"{:,.1f}","{:,.1f}","{:,.1f}"', 1000),
    "thousands in Europe": in_europe(table("x nT;y nT;z nT", "{:,.1f};{:,.1f};{:,.1f}", 1000)),
    "other order and columns": table(",z,note,x,y,acc_x,acc_y,acc_z", "{i},{2:.2f},ok,{0:.2f},{1:.2f},0,0,1"),
    "dates": table("time,x,y,z", "2026-03-01 12:00:{i:02d},{:.2f},{:.2f},{:.2f}"),
    "trailing separator": table("x,y,z,", "{:.2f},{:.2f},{:.2f},"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "no last line end": CLEAN.rstrip(),
    "cut between cells": CLEAN + "12.50,3",
    "cut inside the last cell": CLEAN + "12.50,3.25,4",
    "restarted": CLEAN.replace("\n", "\nMPY: soft reboot\nx,y,z\n", 3) + "KeyboardInterrupt:\n>>> ",
    "damaged lines": CLEAN + "1.00,nan,2.00\n1.00,2.00,3.004.00,5.00,6.00\n1.00,,2.00\n# 1.00,2.00,3.00\n",
    "printed tuples": table(">>> log()", "({:.2f}, {:.2f}, {:.2f})"),
    "printed arrays": table("", "[{:6.2f} {:6.2f} {:6.2f}]"),
    "stamps in brackets": table("x,y,z", "[2026-03-01 12:00:{i:02d}.123] {:.2f},{:.2f},{:.2f}"),
    "chatter after every row": table("x,y,z", "{:.2f},{:.2f},{:.2f}" + "\nok" * 19),
    "labels": table("Hello", "X: {:.2f}  Y: {:.2f}  Z: {:.2f} uT"),
    "stamps and colours": table("", "12:00:{i:02d}.123 -> \x1b[32m{:.2f},{:.2f},{:.2f}\x1b[0m"),
}


@pytest.fixture
def read(tmp_path):
    def run(text, *options):
        (tmp_path / "log.csv").write_bytes(text.encode())
        return read_log(tmp_path / "log.csv", [CLOCK, FIELD], *options)

    return run


@pytest.mark.parametrize("form", SAME)
def test_form_gives_the_clean_numbers(read, form):
    np.testing.assert_allclose(read(SAME[form]).values[FIELD], VALUES)


def test_lines_that_were_left_out_are_reported(read):
    assert "line 2: '1.00,oops,2.00'" in read(CLEAN.replace("\n", "\n1.00,oops,2.00\n", 1)).notes[0]


def test_flags_supply_what_the_file_leaves_open(read):
    log = read(table("t\tx\ty\tz", "{i}\t{:,.0f}\t{:,.0f}\t{:,.0f}", 1000), ["ms", "nT"], ".")
    np.testing.assert_allclose(log.values[FIELD], VALUES)
    np.testing.assert_allclose(log.values[CLOCK], np.arange(40) / 1000)


@pytest.mark.parametrize(
    ("text", "units", "cause"),
    [
        ("", [], "no rows of numbers"),
        (CLEAN.replace(".", ","), [], "both separator and decimal mark"),
        (table("x\ty\tz", "{:,.0f}\t{:,.0f}\t{:,.0f}", 1000), [], "decimals or thousands"),
        (table("x,y,temperature"), [], "line 1: expected a header with mag_x_uT"),
        (table("mx,my,mz,bx,by,bz", "{0},{1},{2},{0},{1},{2}"), [], "could each be"),
        (table("", "{},{},{},20.5"), [], "cannot tell what its columns are"),
        (table("t,x,y,z", "{i},{},{},{}"), [], "'t' has no unit"),
        (table("x_uT,y_uT,z_uT"), ["nT"], "contradicts"),
        (CLEAN, ["furlong"], "not a unit"),
        (re.sub(r"-([\d.]+)", r"\1-", CLEAN), [], "line 2|line 1 names"),
    ],
)
def test_ambiguity_is_named(read, text, units, cause):
    with pytest.raises(InputError, match=f"log.csv: .*({cause})"):
        read(text, units)


@settings(derandomize=True, max_examples=150, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(list(SAME.values())), st.integers(0, 300), st.integers(0, 2000), st.text('019.,;:\t\n"e-x( #'))
def test_damage_gives_finite_numbers_or_a_message(read, text, start, length, junk):
    try:
        assert np.isfinite(read(text[:start] + junk + text[start + length :]).values[FIELD]).all()
    except InputError as error:
        assert "log.csv" in str(error)
