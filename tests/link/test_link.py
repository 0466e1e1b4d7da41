import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adcs.link import framing
from adcs.link.dictionary import TELECOMMANDS, TELEMETRY
from adcs_sim.ground.packets import Decoder, encode_command

REBOOT = encode_command("reboot", {})


def test_every_telecommand_reaches_the_handler_as_sent_and_is_answered(board, commands):
    assert set(TELECOMMANDS) == set(commands)
    acks = board.command(b"".join(encode_command(*command, i) for i, command in enumerate(commands.items())))
    assert board.obeyed == list(commands.items())
    assert [(ack["command_sequence"], ack["command"]) for ack in acks] == list(enumerate(commands))
    assert all(ack["accepted"] for ack in acks)


def test_no_apid_is_used_twice():
    apids = [packet[0] for packet in [*TELEMETRY.values(), *TELECOMMANDS.values()]]
    assert len(set(apids)) == len(apids)


def test_a_refusal_carries_the_handlers_reason(board):
    def refuse(name, args):
        raise ValueError("not now")

    [ack] = board.command(REBOOT, refuse)
    assert (ack["accepted"], ack["reason"]) == (False, "not now")


def test_a_handlers_own_failure_is_answered_and_passed_on_and_costs_no_other_command(board):
    board.uplink = REBOOT + encode_command("reset_estimator", {})
    with pytest.raises(ZeroDivisionError):
        board.link.poll(lambda name, args: 1 / 0)
    failed, carried_out = board.command(b"")
    assert not failed["accepted"] and "ZeroDivisionError" in failed["reason"]
    assert carried_out["accepted"] and board.obeyed == [("reset_estimator", {})]


@pytest.mark.parametrize(
    ("apid", "data", "reason"),
    [
        (76, "02", "format version must be 1"),
        (999, "01", "unknown command"),
        (76, "01 00", "wrong length"),
        (64, "01 01", "wrong length"),
        (64, "01 09 00000000", "mode is not valid"),
        (64, "01 01 ffffffff", "timeout_s must be"),
        (65, "01 7fc00000 00000000 00000000", "roll_deg must be"),
        (67, "01 42b60000 00000000 00000000", "lat_deg must be a number from -90 to 90"),
        (70, "01 05 61", "wrong length"),
        (70, "01 01 ff", "malformed"),
        (71, "01 01 61 02 5b31", "malformed"),
    ],
)
def test_a_sound_packet_with_bad_content_is_refused_before_the_handler(board, apid, data, reason):
    [ack] = board.command(framing.frame(framing.TELECOMMAND_ID | apid, 0, bytes.fromhex(data)))
    assert not ack["accepted"] and reason in ack["reason"]
    assert board.obeyed == []


def test_no_flipped_bit_and_no_cut_is_obeyed_or_harms_the_next_frame(board, commands):
    """That includes each bit of the length."""
    good = encode_command("point", commands["point"])
    assert b"\xdb\xdc" in good
    damaged = [good[:cut] for cut in range(len(good) - 1)]
    for bit in range(8 * len(good)):
        damaged.append(bytearray(good))
        damaged[-1][bit // 8] ^= 1 << bit % 8
    for data in damaged:
        assert [ack["command"] for ack in board.command(bytes(data) + REBOOT)] == ["reboot"]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.binary(max_size=40), min_size=1, max_size=5), st.integers(1, 60), st.binary(min_size=1, max_size=30))
def test_frames_are_found_among_any_noise_in_pieces_of_any_size(noises, size, payload):
    payload += b"\xc0\xdb\xdc\xdb\xdd"
    stream = b"".join(noise + framing.frame(1, 2, payload) for noise in noises)
    deframer = framing.Deframer()
    found = [packet for at in range(0, len(stream), size) for packet in deframer.feed(stream[at : at + size])]
    assert [framing.unpack(packet) for packet in found] == [(1, 2, payload)] * len(noises)


def test_a_flood_costs_a_cycle_bounded_work_and_loses_nothing(board):
    board.uplink = REBOOT * 100
    board.link.poll(board.obey)
    assert len(board.obeyed) == 8 and len(board.uplink) == 100 * len(REBOOT) - 256
    assert len(board.command(b"")) == 100


def test_the_boards_own_echo_is_not_answered(board):
    board.send_state()
    assert board.command(board.take()) == []


def test_no_value_makes_sending_raise(board):
    board.link.send("actuators", 10**6, -math.inf, math.nan, 1e300, -(10**400), None, math.nan, 1, 2.5, True)
    board.link.send("state", "no such", 2, -1, None, 256, -1, 0.9, *[0.0] * 7, 2**40)
    board.link.event("é" * 200, "x" * 1000)
    (_, actuators), (_, state), (_, event) = board.packets()
    assert repr(list(actuators.values())[2:]) == "[32767, -32768, 0, inf, -inf, nan, nan, 1.0, 2.5, 1.0]"
    assert list(state.values())[2:9] == [None, "nadir", None, None, 255, 0, 0] and state["cycle_us"] == 2**32 - 1
    assert (event["name"], event["detail"]) == ("é" * 127, "x" * 120)


def test_a_failing_uart_does_not_stop_the_cycle_and_shows_as_a_gap(board, monkeypatch):
    def fail(*_):
        raise OSError(5)

    with monkeypatch.context() as patch:
        patch.setattr(board, "write", fail)
        patch.setattr(board, "any", fail)
        board.send_state()
        board.link.poll(board.obey)
    board.send_state()
    assert [packet["sequence"] for _, packet in board.packets()] == [1]


def test_the_decoder_counts_what_it_skips():
    decoder = Decoder()
    newer = framing.frame(framing.TELEMETRY_ID | 5, 0, bytes.fromhex("02 00000000 00 00"))
    assert decoder.feed(b"noise" + newer + REBOOT) == []
    assert (decoder.damaged, decoder.unknown) == (1, 2)


@pytest.mark.parametrize(
    ("name", "args", "message"),
    [
        ("setmode", {}, "did you mean set_mode"),
        ("set_mode", {}, "set_mode needs mode"),
        ("set_mode", {"mode": "fast"}, "one of idle, safe"),
        ("point", {"rol_deg": 1}, "did you mean roll_deg"),
        ("point", {"roll_deg": math.nan}, "roll_deg must be a number"),
        ("reboot", {"now": 1}, "expected none"),
        ("get_parameter", {"parameter": 3}, "must be text"),
        ("set_parameter", {"parameter": "period", "value": 500}, "did you mean period_ms"),
        ("set_parameter", {"parameter": "period_ms", "value": 5}, "from 100 to 10000"),
    ],
)
def test_the_ground_refuses_to_encode_a_bad_command(name, args, message):
    with pytest.raises(ValueError, match=message):
        encode_command(name, args)
