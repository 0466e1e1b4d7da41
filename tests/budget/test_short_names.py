from adcs_sim.runtimes import sources
from adcs_sim.runtimes.short_names import shorten
from adcs_sim.simulation import fly
from adcs_tools.benchmarks import board


def test_the_shortened_firmware_flies_the_same_trace(tmp_path):
    paths = sources.firmware("rpi_pico")
    texts = {name: path.read_text() for name, path in paths.items()}
    modules = {}
    for name, text in shorten(texts).items():
        assert text.count("\n") == texts[name].count("\n")
        modules[name] = tmp_path / name / paths[name].name
        modules[name].parent.mkdir()
        modules[name].write_text(text)
    assert (
        "_remainder" in texts["adcs.core.scheduler"] and "_remainder" not in modules["adcs.core.scheduler"].read_text()
    )
    fly(board.scenario(), tmp_path / "long")
    assert fly(board.scenario(), tmp_path / "short", modules=modules)["mode_changes"][-1]["mode"] == "imaging"
    assert (tmp_path / "short/trace.csv").read_text() == (tmp_path / "long/trace.csv").read_text()


def test_names_that_are_spelt_or_put_together_are_kept():
    texts = {
        "said": "class A:\n    def f(self):\n        self._own = self._said = getattr(self, '_said')\n",
        "built": 'class C:\n    def _go(self): pass\n    def obey(self, name): getattr(self, "_" + name)()\n',
    }
    assert shorten(texts) == {**texts, "said": texts["said"].replace("_own", "_0")}


def test_unrelated_modules_share_a_number_but_a_class_never_shares_one_with_its_bases():
    texts = {
        "base": "class A:\n    def f(self):\n        self._first = 1\n",
        "child": "class B(A):\n    def g(self):\n        self._second = 2\n",
        "grandchild": "class C(B):\n    def h(self):\n        self._third = 3\n",
        "other": "class D:\n    def i(self):\n        self._fourth = 4\n",
    }
    classes = {}
    for text in shorten(texts).values():
        exec(text, classes)
    related, other = classes["C"](), classes["D"]()
    related.f(), related.g(), related.h(), other.i()
    assert sorted(vars(related).values()) == [1, 2, 3]
    assert set(vars(other)) < set(vars(related))
