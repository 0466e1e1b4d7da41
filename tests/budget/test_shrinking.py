import sys
from types import ModuleType

import pytest

from adcs_sim.errors import InputError
from adcs_sim.runtimes import sources
from adcs_sim.runtimes.compiler import compile_modules
from adcs_sim.runtimes.linker import LINKED, link
from adcs_sim.runtimes.short_names import drop_globals, shorten
from adcs_sim.simulation import fly
from adcs_tools.benchmarks import board


def test_the_shortened_and_linked_firmware_flies_the_same_trace(tmp_path):
    paths = sources.firmware("rpi_pico")
    texts = {name: path.read_text() for name, path in paths.items()}
    deployed, modules = link(shorten(texts)), {}
    for name, text in deployed.items():
        modules[name] = tmp_path / name / (paths[name].name if name in paths else "linked.py")
        modules[name].parent.mkdir()
        modules[name].write_text(text)
    assert "_remainder" in texts["adcs.core.scheduler"] and "_remainder" not in "".join(deployed.values())
    assert deployed["adcs.drivers.stim300"].count("\n") == texts["adcs.drivers.stim300"].count("\n")
    assert "from ulab" not in deployed["adcs.linked_flight"] + deployed["adcs.linked_link"]
    fly(board.scenario(), tmp_path / "long")
    assert fly(board.scenario(), tmp_path / "short", modules=modules)["mode_changes"][-1]["mode"] == "imaging"
    assert (tmp_path / "short/trace.csv").read_text() == (tmp_path / "long/trace.csv").read_text()


FLIGHT = "from adcs.maths import double\n_K = 3\ndef cycle():\n    a, b = double(_K), 1\n    return a\n"
MATHS = "_K = 2\ndef double(x):\n    return _K * x\n"


def test_linked_modules_keep_their_private_names_apart_and_leave_stubs():
    law = "from adcs.maths import (\n    double,\n)\nfrom math import pi\n"
    linked = link({"adcs.core.flight": FLIGHT, "adcs.maths": MATHS, "law": law})
    names = {}
    exec(linked["adcs.linked_flight"], names)
    assert names["cycle"]() == 6
    assert "a, b = double(" in linked["adcs.linked_flight"]  # In brackets, MicroPython would allocate a tuple.
    assert linked["adcs.maths"] == "from adcs.linked_flight import double\n"
    assert linked["law"] == "from adcs.linked_flight import double\n\n\nfrom math import pi\n"
    assert set(LINKED) & set(linked) == {"adcs.linked_flight"}


@pytest.mark.parametrize("line", ["def cycle(): pass", "from time import cycle"])
def test_a_public_name_that_two_linked_modules_use_differently_is_refused(line):
    with pytest.raises(InputError, match="adcs.core.flight and .* both define cycle"):
        link({"adcs.core.flight": FLIGHT, "adcs.maths": MATHS + line})


def test_a_class_variable_is_not_taken_for_a_linked_modules_constant(tmp_path):
    flight = "from adcs.maths import double\nclass A:\n    _on = 0\n    def f(self):\n        self._on = 1\n"
    for name, text in {"adcs.core.flight": flight, "adcs.maths": MATHS}.items():
        (tmp_path / name).write_text(text)
    assert "adcs/linked_flight.mpy" in compile_modules({path.name: path for path in tmp_path.iterdir()}, "rp2")


def test_names_that_are_spelt_or_put_together_are_kept():
    texts = {
        "said": "class A:\n    def f(self):\n        self._own = self._said = getattr(self, '_said')\n",
        "built": 'class C:\n    def _go(self): pass\n    def obey(self, name): getattr(self, "_" + name)()\n',
    }
    assert shorten(texts) == {**texts, "said": texts["said"].replace("_own", "_0")}


def test_unrelated_modules_share_a_number_but_a_class_never_shares_one_with_its_bases(monkeypatch):
    texts = {
        "base": "class A:\n    def f(self):\n        self._first = 1\n",
        "child": "class B(A):\n    def g(self):\n        self._second = 2\n",
        "grandchild": "from child import B as Base\nclass C(Base):\n    def h(self):\n        self._third = 3\n",
        "other": "class D:\n    def i(self):\n        self._fourth = 4\n",
    }
    child = ModuleType("child")
    monkeypatch.setitem(sys.modules, "child", child)
    classes = vars(child)
    for text in shorten(texts).values():
        exec(text, classes)
    related, other = classes["C"](), classes["D"]()
    related.f(), related.g(), related.h(), other.i()
    assert sorted(vars(related).values()) == [1, 2, 3]
    assert set(vars(other)) < set(vars(related))


def test_only_a_number_that_never_changes_and_that_nobody_imports_becomes_a_const():
    texts = {"a": "_FIXED = 1\n_SHARED = 2\n_COUNT = 0\ndef f():\n    global _COUNT\n", "b": "from a import _SHARED\n"}
    assert drop_globals(texts)["a"] == texts["a"].replace("_FIXED = 1", "_FIXED = const(1)")
