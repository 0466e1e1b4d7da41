"""Random and mutated frames into the command parser, on CPython and on real MicroPython."""

import json
import random
import struct

import pytest

from adcs.link import framing
from adcs.link.dictionary import JSON, TELECOMMANDS, TEXT
from adcs.params.table import PARAMETERS
from adcs_sim.ground.packets import Decoder, encode_command, fields

HOSTILE_JSON = [
    *("null", "true", "0", "-1", "1e999", "1e-999", "9" * 255, "NaN", '""', '"\\ud800"', '"%s"', "[]", "{}", "{[]:1}"),
    *("[" * 255, "[" * 127 + "]" * 127, "[0,0,0]", "[1,1,1e39]", "[1e-30,0,0]", '[1,"a",1]', "__import__('os')"),
]

# The firmware's link and parameters behind a UART of two buffers. The same text runs on both interpreters.
BOARD = """
from binascii import hexlify, unhexlify
import adcs.params.checks  # or each command compiles it again
from adcs.link import Link
from adcs.params import Parameters

class Uart:
    uplink = downlink = b""
    def any(self):
        return len(self.uplink)
    def read(self, count):
        data, self.uplink = self.uplink[:count], self.uplink[count:]
        return data
    def write(self, data):
        self.downlink += data

uart, params = Uart(), Parameters()
link = Link(uart)

def handler(name, args):
    if name == "set_parameter":
        params.set(args["parameter"], args["value"])
    elif name == "get_parameter":
        link.send("parameter", args["parameter"], params.get(args["parameter"]))

def exchange(frames):
    answers = []
    for frame in frames:
        uart.uplink, uart.downlink = unhexlify(frame), b""
        while uart.uplink:
            link.poll(handler)
        answers.append(hexlify(uart.downlink).decode())
    return " ".join(answers)
"""


def mutated(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at, length = rng.randrange(len(data) + 1), rng.randrange(4)
        data[at : at + length] = rng.choice([b"", b"\xc0", b"\xdb", b"\xff\xff", rng.randbytes(length)])
    return bytes(data)


def damaged_frames(rng, commands, count):
    """Noise, and mutations that leave no frame whole."""
    frames = [encode_command(*command) for command in commands.items()]
    while count:
        frame = rng.choice(frames)
        data = mutated(rng, frame) if rng.random() < 0.7 else rng.randbytes(rng.choice([8, 60, 600]))
        if frame[1:-1] not in data.split(b"\xc0"):
            count -= 1
            yield data + b"\xc0"


def hostile_value(rng, field):
    if field.kind in (TEXT, JSON):
        names = [row[0] for row in PARAMETERS] + ["", "revision", "__class__", "save", "%d"]
        plausible = [json.dumps(rng.choice(PARAMETERS)[2]), str(rng.choice([1, 100, 5000]))]
        text = rng.choice(names if field.kind == TEXT else rng.choice([HOSTILE_JSON, plausible])).encode()
        return bytes([len(text)]) + text
    if isinstance(field.kind, tuple):
        return bytes([rng.randrange(len(field.kind) + 1)])
    if rng.random() < 0.1:
        return rng.randbytes(struct.calcsize(">" + field.kind))
    low, high = field.limits
    value = rng.choice([low, high, max(low, 0), rng.uniform(low, high)])
    return struct.pack(">" + field.kind, value if field.kind == "f" else int(value))


def hostile_frames(rng, count, without=()):
    """Sound frames, whose arguments sit at their limits, beyond them, or are mutated under the CRC."""
    packets = [packet for name, packet in TELECOMMANDS.items() if name not in without]
    for sequence in range(count):
        packet = rng.choice(packets + [TELECOMMANDS["set_parameter"]] * 3)
        data = b"\x01" + b"".join(hostile_value(rng, field) for field in fields(packet))
        data = (mutated(rng, data) or b"\x01") if rng.random() < 0.3 else data
        yield framing.frame(framing.TELECOMMAND_ID | packet[0], sequence, data)


@pytest.fixture(params=["cpython", "micropython"])
def evaluate(request, monkeypatch):
    """The text that an expression prints on the board."""
    if request.param == "micropython":
        run = request.getfixturevalue("micropython")
        run(BOARD)
        return lambda expression: run(f"print({expression})").rstrip("\n")
    monkeypatch.setattr("time.ticks_ms", lambda: 0, raising=False)
    names = {}
    exec(BOARD, names)
    return lambda expression: str(eval(expression, names))


def answers(evaluate, frames):
    frames = [frame.hex() for frame in frames]
    for at in range(0, len(frames), 100):
        for answer in evaluate(f"exchange({frames[at : at + 100]})").split(" "):
            yield Decoder().feed(bytes.fromhex(answer))


COUNTS = pytest.mark.parametrize("count", [2000, pytest.param(100_000, marks=pytest.mark.soak)])


@COUNTS
def test_damaged_frames_get_no_answer_and_change_nothing(evaluate, commands, count):
    assert list(answers(evaluate, damaged_frames(random.Random(1), commands, count))) == [[]] * count
    assert evaluate("params.revision") == "0"
    [[(_, ack)]] = answers(evaluate, [encode_command("set_parameter", commands["set_parameter"])])
    assert ack["accepted"] and evaluate("params.revision") == "1"


@COUNTS
def test_hostile_frames_get_one_answer_each_and_only_accepted_ones_change_anything(evaluate, count):
    acks = [packets[-1][1] for packets in answers(evaluate, hostile_frames(random.Random(2), count))]
    assert [ack["command_sequence"] for ack in acks] == [i & framing.SEQUENCE_MASK for i in range(count)]
    assert all(ack["accepted"] != bool(ack["reason"]) for ack in acks)
    assert {ack["command"] for ack in acks if ack["accepted"]} == set(TELECOMMANDS)
    changes = sum(ack["accepted"] for ack in acks if ack["command"] == "set_parameter")
    assert evaluate("params.revision") == str(changes)
