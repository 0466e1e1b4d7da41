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


def test_names_that_can_be_reached_from_elsewhere_are_kept():
    texts = {
        "base": "class A:\n    def f(self):\n        self._own = self._shared = self._said = getattr(self, '_said')\n",
        "child": "class B(A):\n    def g(self):\n        self._childs = self._shared\n",
        "built": "class C:\n    def _go(self): pass\n    def obey(self, name): getattr(self, '_' + name)()\n",
    }
    assert shorten(texts) == {**texts, "base": texts["base"].replace("_own", "_0")}
