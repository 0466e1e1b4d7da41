"""The emulated STM32 without MicroPython: its image files, its refusals, and programs of a few instructions."""

import struct
import sys
import zlib

import pytest

from adcs_sim import paths
from adcs_sim.errors import InputError
from adcs_sim.runtimes.stm32 import board, console, image, usb
from adcs_sim.runtimes.stm32.chip import Chip
from adcs_sim.runtimes.stm32.image import FLASH, RAM
from adcs_tools import flying
from adcs_tools.cli import main

WFI, SPIN, RETURN, UNDEFINED = b"\x30\xbf", b"\xfe\xe7", b"\x70\x47", b"\x00\xde"
MASK, UNMASK = b"\x72\xb6", b"\x62\xb6"  # cpsid i, cpsie i
SLEEP = WFI + b"\xfd\xe7"  # and branch back
MAIN, HANDLER = 0x200, 0x400


def move(register, value):
    """movw, then movt."""
    return b"".join(
        struct.pack("<2H", code | half >> 12 | half >> 1 & 0x400, half << 4 & 0x7000 | register << 8 | half & 0xFF)
        for code, half in ((0xF240, value & 0xFFFF), (0xF2C0, value >> 16))
    )


def store(address, value):
    return move(0, address) + move(1, value) + b"\x01\x60"  # str r1, [r0]


def copy(source, target):
    return move(0, source) + b"\x01\x68" + move(0, target) + b"\x01\x60"  # ldr r1, [r0] ... str r1, [r0]


START_TICK = store(0xE000E010, 3)
COUNT = move(0, RAM) + b"\x01\x68\x01\x31\x01\x60" + RETURN  # ldr, adds r1, #1, str


def program(code, handler=RETURN):
    """Every exception has the same handler."""
    vectors = struct.pack("<2I", RAM + 0x1000, FLASH + MAIN + 1) + struct.pack("<I", FLASH + HANDLER + 1) * 100
    return (vectors.ljust(MAIN, b"\0") + code).ljust(HANDLER, b"\0") + handler


def run(code, handler=RETURN, until_ms=1, files=b""):
    chip = Chip(program(code, handler).ljust(0x4000, b"\xff") + files)
    while chip.now_ms < until_ms:
        chip.step()
    return chip


def dfu(segments):
    elements = b"".join(struct.pack("<2I", address, len(data)) + data for address, data in segments)
    target = struct.pack("<6sBI255s2I", b"Target", 0, 1, b"ST...", len(elements), len(segments)) + elements
    body = struct.pack("<5sBIB", b"DfuSe", 1, len(target) + 11, 1) + target
    body += struct.pack("<4H3sB", 0, 0xDF11, 0x0483, 0x011A, b"UFD", 16)
    return body + struct.pack("<I", zlib.crc32(body) ^ 0xFFFFFFFF)


def intel_hex(segments):
    def record(kind, address, data):
        fields = struct.pack(">BHB", len(data), address & 0xFFFF, kind) + data
        return f":{fields.hex()}{-sum(fields) % 256:02x}\r\n".upper().encode()

    text = b""
    for address, data in segments:
        text += record(4, 0, (address >> 16).to_bytes(2))
        text += b"".join(record(0, address + at, data[at : at + 16]) for at in range(0, len(data), 16))
    return text + record(1, 0, b"")


def elf(segments):
    """Each segment runs at another address than it is stored at, as .data does, and padding follows it."""
    content, programs, sections = b"", b"", b""
    for address, data in segments:
        at = 52 + len(content)
        programs += struct.pack("<8I", 1, at, RAM, address, len(data) + 8, len(data) + 8, 5, 4)
        sections += struct.pack("<10I", 0, 1, 2, RAM, at, len(data), 0, 0, 4, 0)
        content += data + bytes(8)
    at, count = 52 + len(content), len(segments)
    fields = (2, 40, 1, 0, at, at + len(programs), 0, 52, 32, count, 40, count, 0)
    return struct.pack("<16s2H5I6H", b"\x7fELF\1\1\1", *fields) + content + programs + sections


SEGMENTS = [(FLASH, program(SLEEP)), (FLASH + 0x20000, b"the rest of the code, after the file system")]


@pytest.mark.parametrize("write", [dfu, intel_hex, elf])
def test_each_format_gives_the_same_flash_and_none_is_taken_cut_short(tmp_path, write):
    path = tmp_path / "firmware"
    path.write_bytes(write(SEGMENTS))
    expected = SEGMENTS[0][1].ljust(0x20000, b"\xff") + SEGMENTS[1][1]
    assert image.read(path) == expected.ljust(2 << 20, b"\xff")
    for length in (9, 300, -14):
        path.write_bytes(write(SEGMENTS)[:length])
        with pytest.raises(InputError, match="cut short or damaged"):
            image.read(path)


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("missing.dfu", None, "no such file"),
        ("empty.dfu", b"", "expected the firmware.dfu"),
        ("pico.uf2", b"UF2\nWQ]\x9e" + bytes(504), "for an STM32F405"),
        ("firmware0.bin", program(SLEEP), "not a .bin"),
        ("changed.dfu", dfu(SEGMENTS).replace(b"rest", b"best"), "damaged"),
        ("changed.hex", intel_hex(SEGMENTS).replace(b"30BF", b"31BF"), "damaged"),
        ("external_flash.dfu", dfu([*SEGMENTS, (0x90000000, b"more")]), "data at 0x90000000"),
        ("behind_mboot.dfu", dfu([(FLASH + 0x8000, program(SLEEP))]), "needs a bootloader"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_file_is_named_with_the_reason(tmp_path, name, content, reason):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{reason}"):
        image.read(tmp_path / name)


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        (SLEEP, "did not start its USB serial port"),
        (SPIN, "did not start its USB serial port"),
        (store(0x50000008, 1) + SLEEP, "offers no serial port"),
        (UNDEFINED, "crashed at 0x08000200"),
        (store(0x30000000, 0), "crashed"),
        (store(0xE000ED0C, 0x05FA0004) + SPIN, "reset the processor"),
    ],
    ids=["sleeps", "spins", "ignores the host", "undefined", "wild store", "resets"],
)
def test_an_image_that_hangs_or_crashes_is_refused(tmp_path, monkeypatch, code, reason):
    monkeypatch.setattr(console, "_LONGEST_SILENCE_MS", 20)
    path = tmp_path / "firmware.dfu"
    path.write_bytes(dfu([(FLASH, program(code))]))
    with pytest.raises(InputError, match=f"firmware.dfu: .*{reason}"), board.connect(path):
        pass


@pytest.mark.parametrize(
    ("line", "expected"),
    [("", "nucleo_f439zi"), ('board = "pybv11"', None), ('board = "board.py"', None)],
)
def test_the_images_board_replaces_only_a_bundled_rp2_one(tmp_path, monkeypatch, line, expected):
    monkeypatch.setattr(flying, "fly_and_report", lambda args, *_, **__: args.board)
    (tmp_path / "sat.toml").write_text(f'base = "kit_1u"\n{line}')
    (tmp_path / "board.py").write_text((paths.BOARDS / "rpi_pico/board.py").read_text())
    (tmp_path / "a.dfu").write_bytes(dfu([(FLASH, program(SPIN) + b"; NUCLEO-F439ZI with STM32F439ZIT6")]))
    assert (
        main(["sim", str(tmp_path / "sat.toml"), "--runtime", "stm32", "--image", str(tmp_path / "a.dfu")]) == expected
    )


def test_an_rp2_board_and_a_missing_image_or_emulator_are_refused(monkeypatch, tmp_path, capsys):
    def refusal(*options):
        assert main(["sim", "autonomous", "--runtime", "stm32", "--out", str(tmp_path), *options]) == 2
        return capsys.readouterr().err

    assert "expected --image" in refusal()
    (tmp_path / "other.dfu").write_bytes(dfu([(FLASH, program(SPIN))]))
    assert "--board pybv11" in refusal("--image", str(tmp_path / "other.dfu"))
    assert "no such file" in refusal("--image", "absent.dfu", "--board", "pybv11")
    monkeypatch.setitem(sys.modules, "unicorn", None)
    for name in ("board", "chip"):
        monkeypatch.delitem(sys.modules, f"adcs_sim.runtimes.stm32.{name}")
    assert 'pip install ".[stm32]"' in refusal("--image", str(tmp_path / "other.dfu"))


@pytest.mark.parametrize("loop", [SLEEP, SPIN], ids=["asleep", "busy"])
def test_the_tick_interrupts_each_millisecond_unless_masked(loop):
    assert run(START_TICK + loop, COUNT, until_ms=6).word(RAM) == 5  # The sixth is due, but not yet taken.
    assert run(START_TICK + MASK + loop, COUNT, until_ms=6).word(RAM) == 0


def test_a_loop_that_sleeps_with_the_tick_masked_takes_it_on_waking():
    back_to_mask = b"\xfb\xe7"
    assert run(START_TICK + MASK + WFI + UNMASK + back_to_mask, COUNT, until_ms=6).word(RAM) == 5


def test_a_handler_leaves_the_registers_of_the_code_that_it_interrupts():
    code = START_TICK + move(0, RAM + 4) + move(1, 1234) + WFI + b"\x01\x60" + SLEEP
    chip = run(code, COUNT, until_ms=2)
    assert (chip.word(RAM), chip.word(RAM + 4)) == (1, 1234)


def test_an_interrupt_that_software_asks_for_waits_until_it_is_unmasked():
    code = MASK + store(0xE000EF00, 4) + WFI + copy(RAM, RAM + 4) + UNMASK + SLEEP
    chip = run(code, COUNT, until_ms=3)
    assert (chip.word(RAM + 4), chip.word(RAM)) == (0, 1)


def test_an_oscillator_started_through_its_bit_band_alias_is_ready():
    pll_on_and_ready = 3 << 24
    chip = run(copy(0x40023800, RAM) + store(0x42470060, 1) + copy(0x40023800, RAM + 4) + SLEEP)
    assert (chip.word(RAM) & pll_on_and_ready, chip.word(RAM + 4) & pll_on_and_ready) == (0, pll_on_and_ready)


def test_only_pins_with_a_pull_up_read_high():
    assert run(store(0x4002040C, 1 << 6 | 2 << 8) + copy(0x40020410, RAM) + SLEEP).word(RAM) == 1 << 3


@pytest.mark.parametrize(("number", "start", "size"), [(2, 0x8000, 0x4000), (20, 0x110000, 0x10000)])
def test_an_erase_takes_one_whole_sector(number, start, size):
    flash = run(store(0x40023C10, 0x10002 | number << 3) + SLEEP, files=bytes(0x200000 - 0x4000)).flash()
    assert flash[start - 1 : start + size + 1] == b"\0" + b"\xff" * size + b"\0"


def test_usb_takes_a_packet_only_when_asked_and_sends_only_the_length_set():
    port, fifo = usb.Usb(), usb.BASE + 0x4000
    assert not port.offer(3, b"hello")
    port.write(usb.BASE + 0xB60, 1 << 31)  # DOEPCTL3
    assert port.offer(3, b"hello") and not port.offer(3, b"again")
    assert port.read(usb.BASE + 0x20) == 2 << 17 | 5 << 4 | 3  # GRXSTSP: data, its length and its endpoint
    assert struct.pack("<2I", port.read(fifo), port.read(fifo)) == b"hello\0\0\0"
    port.write(usb.BASE + 0x970, 1 << 19 | 6)  # DIEPTSIZ3
    for word in (b"answ", b"er??"):
        port.write(fifo, int.from_bytes(word, "little"))
    assert port.sent[3] == b"answer"
    assert port.read(usb.BASE + 0x818) == 1 << 19 | 1 << 3  # DAINT: both transfers are complete
