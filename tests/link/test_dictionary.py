"""Our packets as two outside libraries read them, and the pages that describe them."""

import json
import struct
import zlib
from pathlib import Path

import pytest
import space_packet_parser
from spacepackets.ccsds import PacketType, SequenceFlags, SpacePacketHeader

from adcs.link.dictionary import JSON, TELEMETRY, TEXT
from adcs_sim.ground.packets import encode_command, fields
from adcs_tools.cli import main
from adcs_tools.ground import comments, reference


def unslip(frame):
    """RFC 1055, a byte at a time."""
    assert frame[0] == frame[-1] == 0xC0 and 0xC0 not in frame[1:-1]
    rest = iter(frame[1:-1])
    return bytes({0xDC: 0xC0, 0xDD: 0xDB}[next(rest)] if byte == 0xDB else byte for byte in rest)


def sample(field, position):
    if isinstance(field.kind, tuple):
        return field.kind[-1]
    return {TEXT: "µ ok" * position, JSON: [1.5, True], "f": -2.25 - position, "h": -position - 1}.get(
        field.kind, 200 + position
    )


@pytest.fixture(scope="module")
def xtce(tmp_path_factory):
    path = tmp_path_factory.mktemp("xtce") / "adcs.xml"
    assert main(["dictionary", "--out", str(path)]) == 0
    return path


def test_the_xtce_is_valid_against_the_standards_schema(xtce):
    schema = Path(space_packet_parser.__file__).parent / "xtce/schemas/SpaceSystem.xsd"
    assert space_packet_parser.validate_xtce(xtce, local_xsd=schema, allow_schema_download=False).valid


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", TELEMETRY)
def test_an_outside_decoder_reads_each_packet_through_the_xtce(board, xtce, name):
    declared = fields(TELEMETRY[name])
    values = [sample(field, position) for position, field in enumerate(declared)]
    board.time.sleep_ms(1234)
    board.link.send(name, *values)
    [raw] = space_packet_parser.ccsds_generator(unslip(board.take()))
    parsed = space_packet_parser.load_xtce(xtce).parse_bytes(raw)
    assert (parsed["ticks_ms"], parsed[f"{name}_crc32"]) == (1234, zlib.crc32(raw[:-4]))
    for field, value in zip(declared, values, strict=True):
        expected = json.dumps(value) if field.kind == JSON or value is True else value
        assert parsed[f"{name}_{field.name}"] == expected


def test_spacepackets_reads_our_headers(board):
    for _ in range(3):
        board.take()
        board.send_state()
    for frame, expected in (
        (board.take(), (PacketType.TM, 1, 2)),
        (encode_command("reboot", {}, 16383), (PacketType.TC, 76, 16383)),
    ):
        header = SpacePacketHeader.unpack(unslip(frame))
        assert (header.packet_type, header.apid, header.seq_count) == expected
        assert (header.ccsds_version, header.sec_header_flag, header.seq_flags) == (0, True, SequenceFlags.UNSEGMENTED)
        assert header.packet_len == len(unslip(frame))


def test_the_board_obeys_a_command_built_from_the_docs_with_spacepackets(board):
    data = struct.pack(">BBI", 1, 3, 0xDBC0)
    header = SpacePacketHeader(PacketType.TC, apid=64, seq_count=7, data_len=len(data) + 3, sec_header_flag=True)
    packet = header.pack() + data
    packet += zlib.crc32(packet).to_bytes(4)
    escaped = b"".join({0xC0: b"\xdb\xdc", 0xDB: b"\xdb\xdd"}.get(byte, bytes([byte])) for byte in packet)
    [ack] = board.command(escaped + b"\xc0")
    assert board.obeyed == [("set_mode", {"mode": "imaging", "timeout_s": 0xDBC0})] and ack["command_sequence"] == 7


def test_everything_declared_has_a_description():
    assert [name for name, text in comments.packet_comments().items() if not text] == []
    assert [name for name, lines in comments.parameter_comments().items() if not lines or lines[-1][:2] == "--"] == []


def test_the_reference_pages_are_current():
    for path, text in reference.renewed_pages(Path(__file__).parents[2] / "docs").items():
        assert path.read_text(encoding="utf-8") == text, "run `adcs dictionary --docs docs`"
