"""Scenario files: merging, defaults, and one clear line for every mistake."""

import contextlib
import pickle
import re
from datetime import UTC, datetime
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adcs.models import igrf
from adcs_sim.errors import InputError
from adcs_sim.ground.packets import encode_command
from adcs_sim.scenario import Scenario, bundled, load, loader, messages

TLE = """1 25544U 98067A   26079.50000000  .00016717  00000-0  10270-3 0  999
2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.50125391 5635"""
TABLES = {name: table for name, field in Scenario.model_fields.items() if (table := messages._table(field.annotation))}


@pytest.fixture
def saved(tmp_path):
    def save(text, name="mine.toml", **options):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, **options)
        return tmp_path / name

    return save


@pytest.mark.parametrize("name", bundled())
def test_a_bundled_scenario_saved_on_windows_is_the_same_scenario(name, saved):
    copy = saved(bundled()[name].read_text("utf-8"), f"{name}.toml", encoding="utf-16", newline="\r\n")
    assert load(copy) == load(name) == pickle.loads(pickle.dumps(load(name)))
    assert load(name).description


def test_tables_merge_and_arrays_replace(saved):
    base = load("mission")
    mine = load(saved('base = "mission"\n[orbit]\naltitude_km = 600\n[[command]]\nat_s = 1\nname = "reboot"'))
    assert (mine.orbit.altitude_km, mine.orbit.raan_deg, mine.start) == (600, base.orbit.raan_deg, base.start)
    assert [command.name for command in mine.command] == ["reboot"]
    assert (mine.name, mine.flight, mine.requirement) == ("mine", base.flight, base.requirement)


def test_a_new_source_of_orbit_replaces_the_old_with_its_start(saved):
    saved(TLE, "lib/sat.tle")
    saved('base = "autonomous"\n[orbit]\nfile = "sat.tle"', "lib/craft.toml")
    mine = saved("base = 'lib\\craft.toml'")
    assert load(mine).start == datetime(2026, 3, 20, 12, tzinfo=UTC)
    assert load(mine).orbit.elements == load(mine, {"orbit": {"tle": TLE}}).orbit.elements
    assert load(mine, {"orbit": {"altitude_km": 700}}).orbit.file is None
    assert load(mine, {"bench": {}}).parameters()["bench_field_uT"] == (40, 40, 40)
    assert "days from the start" in load(mine, {"orbit": {"start": "2026-06-01T02:00+02:00"}}).warnings()[0]


@pytest.mark.parametrize("year", [2008, 2019, 2020, 2029, 2030])
def test_it_warns_of_the_dates_on_which_the_board_finds_its_field_model_expired(year):
    start = datetime(year, 6, 1, tzinfo=UTC)
    warnings = load("1u", {"orbit": {"start": start}}).warnings()
    assert any("field model" in warning for warning in warnings) == igrf.expired(int(start.timestamp()))


def test_requirements_remember_the_duration_they_were_stated_for():
    assert load("mission", {"duration_s": 100}).requirements_duration_s == load("mission").duration_s
    assert load("mission", {"duration_s": 100, "requirement": []}).requirements_duration_s == 100


def test_the_body_follows_from_the_inertia():
    craft = load("autonomous", {"spacecraft": {"inertia_kg_m2": [0.04, 0.04, 0.007]}}).spacecraft
    assert craft.size_m == (0.2, 0.2, 0.3)
    craft = Scenario.model_validate({"spacecraft": {"inertia_kg_m2": [0.0333, 0.0333, 0.00667]}}).spacecraft
    assert (craft.mass_kg, *craft.size_m) == pytest.approx((4, 0.1, 0.1, 0.3), rel=0.01)


def test_the_elements_flown_fit_the_telecommand():
    elements = load("autonomous", {"orbit": {"raan_deg": -10, "arg_perigee_deg": 90}}).orbit.elements
    assert encode_command("set_orbit", elements._asdict())
    assert elements.period_s == pytest.approx(5677, abs=0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 2", "format_version: expected 1, not 2"),
        ("duraton_s = 5", "duraton_s: unknown key; did you mean duration_s"),
        ("[orbit]\naltitude = 5", "orbit.altitude: unknown key; did you mean altitude_km"),
        ("[spacecraft]\ninertia = [1, 1, 1]", "did you mean inertia_kg_m2"),
        ("[orbit]\nseed = 5", "orbit.seed: .*belongs at the top"),
        ("period_ms = 500", r"belongs under \[flight\]"),
        ("[flight]\nperod_ms = 5", "flight.perod_ms: unknown parameter; did you mean period_ms"),
        ("[flight]\nperiod_ms = 5", "flight.period_ms: .*100"),
        ("[[command]]\nat_s = 1\nname = 'pont'", r"command\[1\]: .*did you mean point"),
        ("[[command]]\nat_s = 1\nname = 'point'\nrol_deg = 1", "did you mean roll_deg"),
        ("[[command]]\nat = 1\nname = 'point'", r"command\[1\].at_s: missing"),
        ("[command]\nat_s = 1", r"headed \[\[command\]\]"),
        ("[[fault]]\nat_s = 1\ndevice = 'wheel_w'\nkind = 'dead'", r"fault\[1\].device: expected a fitted wheel"),
        ("[[requirement]]\nsignal = 'rate'\nlimt = 1", r"requirement\[1\].limt: .*did you mean limit"),
        ("[spacecraft]\ninertia_kg_m2 = [1, 0.2, 0.2]", "spacecraft.inertia_kg_m2: .*triangle inequality"),
        ("[spacecraft]\ninertia_kg_m2 = [1, -1, 1]", "spacecraft.inertia_kg_m2: expected principal moments"),
        ("[spacecraft]\ninertia_kg_m2 = [1, nan, 1]", "spacecraft.inertia_kg_m2.*finite"),
        ("[spacecraft]\ninertia_kg_m2 = [[1, 0.1, 0], [0, 1, 0], [0, 0, 1]]", "symmetric"),
        ("[initial]\nrate_deg_s = [1, 2]", "initial.rate_deg_s: expected more than 2"),
        ("[initial]\nquaternion = [0, 0, 0, 0]", "initial.quaternion: expected a length"),
        ("[orbit]\naltitude_km = -50", "orbit.altitude_km: expected"),
        ("[orbit]\neccentricity = 0.2", "orbit.eccentricity: .*inside the Earth"),
        ("duration_s = 2e6\n[orbit]\naltitude_km = 170", "orbit.altitude_km: the orbit decays"),
        (f'[orbit]\ntle = """{TLE}"""\nstart = 2070-01-01', "orbit.tle: the orbit decays .* before the start"),
        (f'[orbit]\ntle = """{TLE}"""\naltitude_km = 500', "only one of"),
        ("[orbit]\nfile = 'gone.tle'", "orbit.file: .*gone.tle: cannot be read"),
        ("[orbit]\nstart = 5", "orbit.start: expected a date"),
        ("[orbit]\n[bench]", "not both"),
        ("duration_s = 1e12", "duration_s: expected .*34560000"),
        ("duration_s = true", "duration_s: expected a number"),
        ("seed = -1", "seed: expected"),
        ("board = 'pico'", "board: .*rpi_pico"),
        ("base = 'mine.toml'", "base: the files form a loop"),
        ("base = 'mision'", "base: mision: .*did you mean mission"),
        ("seed = ", "valid TOML.*"),
        ("", "is empty"),
        pytest.param("#" * (loader.MAX_BYTES + 1), "too large", id="huge"),
    ],
)
def test_a_mistake_names_the_file_and_the_key(text, message, saved):
    with pytest.raises(InputError, match=r"mine\.toml: .*" + message) as caught:
        load(saved(text))
    assert "\n" not in str(caught.value)


def test_a_mistake_in_a_base_names_the_base(saved):
    saved("[wheels]\nmax_rpm = 5", "craft.toml")
    with pytest.raises(InputError, match=r"craft\.toml: wheels.max_rpm"):
        load(saved("base = 'craft'\n[wheels]\nloop_hz = 20"))


ATOMS = st.one_of(st.floats(), st.integers(), st.booleans(), st.text(max_size=3), st.dates(), st.times())
KEYS = [(name, key) for name, table in TABLES.items() for key in table.model_fields]


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.sampled_from(KEYS), ATOMS | st.lists(ATOMS, max_size=4) | st.lists(st.floats(), min_size=3, max_size=3))
def test_any_value_anywhere_loads_or_gets_a_message(key, value):
    with contextlib.suppress(InputError):
        assert load("autonomous", {key[0]: {key[1]: value}}).parameters()


def test_every_key_is_documented():
    page = "".join((Path(__file__).parents[2] / "docs" / name).read_text() for name in ("scenarios.md", "campaigns.md"))
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    assert {key for _, key in KEYS} | set(Scenario.model_fields) <= documented
