"""Every form of one satellite's elements gives the orbit that the sgp4 library reads from the clean TLE."""

import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.api import Satrec
from sgp4.exporter import export_omm
from sgp4.io import fix_checksum

from adcs_sim.scenario import orbit_files

ONE = fix_checksum("1 25544U 98067A   26079.51782528  .00016717  00000-0  10270-3 0  999")
TWO = fix_checksum("2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.50125391 5635")
TLE = f"{ONE}\n{TWO}\n"
CLEAN = orbit_files.parse(TLE)
OMM = export_omm(Satrec.twoline2rv(ONE, TWO), "ISS (ZARYA)")
XML_FIELDS = "".join(f"<{key}>{value}</{key}>" for key, value in OMM.items())


def edited(*changes):
    lines = [ONE, TWO]
    for old, new in changes:
        lines = [line.replace(old, new) for line in lines]
    return "".join(fix_checksum(line) + "\n" for line in lines)


def table(separator, convert=str):
    return separator.join(OMM) + "\n" + separator.join(convert(value) for value in OMM.values()) + "\n"


def test_we_fly_what_sgp4_reads():
    theirs = Satrec.twoline2rv(ONE, TWO)
    position_km = CLEAN.propagate(CLEAN.epoch, np.array([7 * 86400.0]))[0][0]
    assert position_km == pytest.approx(theirs.sgp4_tsince(7 * 1440)[1], abs=1e-3)


FORMS = {
    "name line": "ISS (ZARYA)\n" + TLE,
    "name that starts with 1": "1KUNS-PF\n" + TLE,
    "0 NAME": "0 ISS (ZARYA)\n" + TLE,
    "indented, with blank lines": f"\n   {ONE}  \n\n\t{TWO}\n\n",
    "alpha-5": edited(("25544", "E5544")),
    "space-padded number": edited(("25544", "  544")),
    "plus signs": edited(("  .00016717  00000-0  10270-3", " +.00016717 +00000+0 +10270-3")),
    "blank designator": edited(("98067A", "      ")),
    "no checksum": f"{ONE[:68]}\n{TWO[:68]}",
    "padding lost": "\n".join(" ".join(line.split()) for line in (ONE, TWO)),
    "no-break spaces": TLE.replace(" ", "\xa0"),
    "older set too": edited(("26079.", "26070.")) + TLE + edited(("26079.", "26071.")),
    "json": json.dumps([OMM]),
    "json of strings": json.dumps({key: str(value) for key, value in OMM.items()}),
    "xml": f'<?xml version="1.0"?><ndm xmlns="urn:x"><omm><body><segment>{XML_FIELDS}</segment></body></omm></ndm>',
    "csv": table(","),
    "csv with a title, in lower case": "My satellite\n\n" + table(",").lower(),
    "csv with spaces in its header": table(",").replace("_", " "),
    "csv with a row of units": table(",").replace("\n", "\n" + "deg," * (len(OMM) - 1) + "deg\n", 1),
    "csv with decimal commas": table(";", lambda value: str(value).replace(".", ",")),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_every_form_gives_the_same_orbit(form, encoding, newline, tmp_path):
    (tmp_path / "sat").write_text(FORMS[form], encoding, newline=newline)
    assert orbit_files.read(str(tmp_path / "sat")) == pytest.approx(CLEAN, rel=1e-12, abs=1)
    assert orbit_files.read(str(tmp_path / "sat")).bstar == CLEAN.bstar


@pytest.mark.parametrize("satellite", ["iss (zarya)", 25544, "025544"])
def test_one_of_several_is_picked_by_name_or_number(satellite):
    other = "OTHER\n" + edited(("25544", "A0001"), ("51.6416", "97.0000"))
    assert orbit_files.parse(other + "ISS (ZARYA)\n" + TLE, satellite) == CLEAN
    assert orbit_files.parse(other + TLE, 100001).inclination_e6 == 97e6
    with pytest.raises(ValueError, match=r"several satellites.*orbit.satellite.*OTHER \(100001\)"):
        orbit_files.parse(other + TLE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TLE.replace("51.6416", "51.6417"), "line 2: wrong checksum"),
        (ONE, "expected line 2"),
        (TLE[:-20], "line 2: expected line 2 of a TLE"),
        (ONE + "\n" + edited(("25544", "25545")).split("\n")[1], "same satellite"),
        ("hello", "no orbit found"),
        ("[{", "valid JSON"),
        ("<a>", "valid XML"),
        (json.dumps(OMM | {"INCLINATION": "NaN"}), "INCLINATION: expected a number"),
        (json.dumps(OMM | {"EPOCH": "01/02/2026"}), "EPOCH: expected a date"),
        (json.dumps(OMM | {"MEAN_ELEMENT_THEORY": "SGP4-XP"}), "MEAN_ELEMENT_THEORY: expected SGP4"),
    ],
)
def test_flaws_are_named(text, message):
    with pytest.raises(ValueError, match=message):
        orbit_files.parse(text)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.sampled_from(list(FORMS.values())),
    st.integers(0, 600),
    st.integers(0, 5),
    st.text('019e.-+ ,\n"<[A', max_size=4),
)
def test_damage_gives_elements_or_a_message(text, where, length, insert):
    where %= len(text)
    with contextlib.suppress(ValueError):
        elements = orbit_files.parse(text[:where] + insert + text[where + length :])
        elements.check()
        assert 5000 < elements.period_s < 13500
