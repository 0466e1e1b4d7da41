import pytest

from adcs_sim.errors import InputError
from adcs_sim.textfile import read_text

TEXT = "x (µT),y (°)\n1,2\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, line_end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "a", 1000) == TEXT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_character_cut_in_half_is_dropped(tmp_path, encoding):
    (tmp_path / "a").write_bytes((TEXT + "µ").encode(encoding)[:-1])
    assert read_text(tmp_path / "a", 1000) == TEXT


@pytest.mark.parametrize(
    ("data", "cause"),
    [(bytes(range(256)), "binary"), (bytes(64), "binary"), (b"PK\x03\x04", "workbook"), (b"1" * 1001, "too large")],
)
def test_refusals_name_file_and_cause(tmp_path, data, cause):
    (tmp_path / "a.csv").write_bytes(data)
    with pytest.raises(InputError, match=f"a.csv.*{cause}"):
        read_text(tmp_path / "a.csv", 1000)


def test_a_missing_file_or_a_folder_is_bad_input(tmp_path):
    for path in (tmp_path, tmp_path / "missing"):
        with pytest.raises(InputError, match="cannot be read"):
            read_text(path, 1000)


def test_a_stray_byte_spoils_nothing_else_and_no_break_spaces_are_spaces(tmp_path):
    (tmp_path / "file").write_bytes("µT\xa0=".encode() + b" 5\xb0\n")
    assert read_text(tmp_path / "file", 100) == "µT = 5°\n"
