import io
import itertools
import shutil
import zlib
from pathlib import Path

import pytest

from adcs.params import Parameters, storage
from adcs.params.storage import Store, files

LONG = {"period_ms": 500, "mag_offset_uT": [1.5, -2.25, 3.0], "magnetometer_part": "rm3100"}
SHORT = {"period_ms": 200}


class PowerCut(BaseException):
    pass


class Flash:
    """Files that lose power after a number of steps: each opening for writing is one, and so is each byte."""

    def __init__(self):
        self.files = {}
        self.steps_left = None
        self.truncates = True

    def open(self, path, mode):
        if mode == "rb":
            if path not in self.files:
                raise OSError(2)
            return io.BytesIO(self.files[path])
        self.step()
        old = self.files[path] = b"" if self.truncates else self.files.get(path, b"")

        def write(data):
            for count in range(1, len(data) + 1):
                self.step()
                self.files[path] = data[:count] + old[count:]

        file = io.BytesIO()
        file.write = write
        return file

    def step(self):
        if self.steps_left == 0:
            raise PowerCut
        if self.steps_left:
            self.steps_left -= 1

    def cuts(self, values):
        """Leaves the flash as a save of `values` would if cut at each step in turn, and last, not cut."""
        before = dict(self.files)
        for steps in itertools.count():
            self.files, self.steps_left = dict(before), steps
            try:
                Store("params").save(values)
            except PowerCut:
                yield
            else:
                yield
                return


@pytest.fixture
def flash(monkeypatch):
    flash = Flash()
    monkeypatch.setattr(storage, "open", flash.open, raising=False)
    return flash


@pytest.mark.parametrize("truncates", [True, False])
@pytest.mark.parametrize(("old", "new"), [(LONG, SHORT), (SHORT, LONG), (None, LONG)])
def test_a_power_cut_at_any_byte_leaves_the_old_values_or_the_new(flash, old, new, truncates):
    flash.files, flash.truncates = files("params", old) if old else {}, truncates
    booted = [Store("params").load() for _ in flash.cuts(new)]
    assert len(booted) > len(files("params", new)["params.a"])
    assert [values for values, _ in itertools.groupby(booted)] == [old, new]


def test_a_second_power_cut_never_takes_the_last_valid_copy(flash):
    flash.files = files("params", {"a": 1})
    for _ in flash.cuts({"b": 2}):
        survivor = Store("params").load()
        for _ in flash.cuts({"c": 3}):
            assert Store("params").load() in (survivor, {"c": 3})


@pytest.mark.parametrize("path", ["params.a", "params.b"])
def test_any_flipped_bit_is_survived_and_the_next_save_mends_it(flash, path):
    sound = files("params", LONG)
    for bit in range(8 * len(sound[path])):
        damaged = bytearray(sound[path])
        damaged[bit // 8] ^= 1 << bit % 8
        flash.files = {path: bytes(damaged)}
        assert Store("params").load() is None
        flash.files = {**sound, path: bytes(damaged)}
        assert Store("params").load() == LONG
        Store("params").save(LONG)
        assert flash.files == sound


def test_saving_the_same_values_does_not_wear_the_flash(flash):
    flash.files, flash.steps_left = files("params", LONG), 1000
    Store("params").save(LONG)
    assert flash.steps_left == 1000


def test_a_flash_that_drops_writes_is_reported_and_keeps_the_old_values(flash, monkeypatch):
    def forgetful(path, mode):
        file = flash.open(path, mode)
        return file if mode == "rb" else io.BytesIO()

    flash.files = files("params", LONG)
    monkeypatch.setattr(storage, "open", forgetful)
    with pytest.raises(OSError, match="read back"):
        Store("params").save(SHORT)
    assert Store("params").load() == LONG


def checksummed(text):
    return b"%08x %s\n" % (zlib.crc32(text), text)


@pytest.mark.parametrize(
    "content",
    [None, b"", b"\xff" * 20000, b"\n"]
    + [checksummed(text) for text in (b'[2, {"period_ms": 500}]', b"[1, []]", b"7", b"\xff", b"")],
    ids=lambda content: repr(content)[:40],
)
def test_a_wiped_or_foreign_file_system_boots_on_defaults(flash, content):
    flash.files = {} if content is None else {"params.a": content, "params.b": content}
    params = Parameters()
    assert params.load() == []
    assert params.changed() == {}


def test_unknown_and_invalid_stored_parameters_do_not_stop_the_others(flash):
    flash.files = files("params", {"gone": 1, "period_ms": 5, "settle_ms": 20, "sun_axis": {}, "drive_percent": 70})
    params = Parameters()
    assert params.load() == ["gone", "period_ms", "sun_axis"]
    assert params.changed() == {"settle_ms": 20, "drive_percent": 70}


def test_what_was_saved_is_loaded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved, loaded = Parameters(), Parameters()
    for name, value in {**LONG, "sun_axis": [1, 1, 0.3], "gyro_enabled": False}.items():
        saved.set(name, value)
    saved.save()
    loaded.load()
    assert loaded.changed() == saved.changed() != {}


@pytest.mark.parametrize("copy", ["params.a", "params.b"])
def test_flash_files_of_version_1_still_load(copy, tmp_path, monkeypatch):
    """The sample is frozen: boards in orbit hold such files."""
    shutil.copy(Path(__file__).parent / "flash_v1" / copy, tmp_path)
    monkeypatch.chdir(tmp_path)
    params = Parameters()
    assert params.load() == []
    assert params.changed() == {
        "period_ms": 500,
        "gyro_enabled": False,
        "magnetometer_part": "rm3100",
        "mag_offset_uT": (1.5, -2.25, 3.0),
        "wheel_inertia_kg_m2": 2.11e-6,
    }


def test_micropython_and_the_host_read_each_others_files_and_it_survives_any_cut_or_flip(micropython, flash):
    printed = micropython(f"""
        import adcs.params.table, adcs.params.checks, adcs.params.storage  # or each boot compiles them again
        from adcs.params import Parameters

        def boot(a, b):
            for path, data in (("params.a", a), ("params.b", b)):
                with open(path, "wb") as file:
                    file.write(data)
            params = Parameters()
            assert params.load() == []
            return params

        sound = {files("params", LONG)["params.a"]}
        expected = boot(sound, sound).changed()
        for at in range(len(sound)):
            assert boot(sound[:at], sound).changed() == expected
            for bit in range(8):
                flipped = sound[:at] + bytes([sound[at] ^ 1 << bit]) + sound[at + 1 :]
                assert boot(flipped, sound).changed() == expected
                assert boot(flipped, b"").changed() == {{}}
        params = boot(b"", sound)
        params.set("wheel_inertia_kg_m2", 2.11e-6)
        params.save()
        with open("params.a", "rb") as file:
            print(file.read().hex())
    """)
    flash.files = {"params.a": bytes.fromhex(printed)}
    assert Store("params").load() == {**LONG, "wheel_inertia_kg_m2": 2.11e-6}
