"""Where MicroPython differs from CPython: `struct` wraps, `json` is lenient, and allocation matters."""

import json

import pytest

from adcs_sim.ground.packets import Decoder, encode_command
from adcs_sim.runtimes.loader import Sandbox

LINK = """
    import json, micropython
    from adcs.link import Link

    class Uart:
        uplink = b""
        def any(self):
            return len(self.uplink)
        def read(self, count):
            data, self.uplink = self.uplink[:count], self.uplink[count:]
            return data
        def write(self, data):
            print(data.hex())

    uart = Uart()
    link = Link(uart)
"""


def test_every_telecommand_arrives_as_sent(micropython, commands):
    micropython(LINK)
    printed = micropython(f"""
        uart.uplink = {b"".join(encode_command(*command) for command in commands.items())}
        uart.write, obeyed = len, {{}}
        for _ in range(5):
            link.poll(obeyed.__setitem__)
        print(json.dumps(obeyed))
    """)
    assert json.loads(printed) == commands


def test_telemetry_is_the_same_as_on_cpython(micropython, board):
    sending = [
        "link.send('state', 'imaging', 2, 'no such', -1, True, 256, -1, 1, 0, None, 0.1, 1e300, -1e300, 3, 2**40)",
        "link.send('actuators', 40000, -40000.5, float('nan'), 1, 2, 3, float('nan'), 0.1, 0.2, 0.3)",
        "link.event('é' * 200, 'µ')",
        "link.send('parameter', 'sun_axis', (0.0, -1.0, 1e-8))",
    ]
    micropython(LINK)
    theirs = Decoder().feed(bytes.fromhex(micropython("\n".join(sending))))
    exec("\n".join(sending), {"link": board.link})
    assert repr([(name, {**packet, "ticks_ms": 0}) for name, packet in theirs]) == repr(board.packets())


def test_an_empty_poll_allocates_nothing(micropython):
    micropython(LINK)
    printed = micropython("""
        def allocates(action):
            micropython.heap_lock()
            try:
                action()
                return False
            except MemoryError:
                return True
            finally:
                micropython.heap_unlock()
        print(allocates(lambda: link.poll(print)), allocates(lambda: link.event("x")))
    """)
    assert printed.split() == ["False", "True"]


def test_only_what_a_cycle_needs_stays_loaded(micropython):
    micropython(LINK)
    loaded = micropython("""
        import sys, adcs.params
        params = adcs.params.Parameters()
        params.set("period_ms", 500)
        params.save()
        params.load()
        print(*sys.modules, *dir(adcs.params), *dir(adcs.link))
    """)
    assert "adcs.link.codec" in loaded
    assert not [name for name in ("table", "checks", "storage", "dictionary") if name in loaded]


def test_the_link_and_parameters_need_no_ulab():
    sandbox = Sandbox(modules={"ulab": None})
    assert sandbox.load("adcs.link").Link and sandbox.load("adcs.params").Parameters().period_ms
    with pytest.raises(ImportError):
        sandbox.load("ulab")
