"""The project as users install it: into a clean environment, and run from outside the checkout."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from adcs_sim.runtimes import compiler

CHECKOUT = Path(__file__).parents[2]
UV = (sys.executable, "-m", "uv", "--quiet")
NOT_SOURCE = shutil.ignore_patterns(".git", ".venv", ".*_cache", ".hypothesis", "__pycache__", "out")
NOT_INHERITED = ("PYTHONPATH", "VIRTUAL_ENV", "PYTHONDONTWRITEBYTECODE")

pytestmark = pytest.mark.skipif(os.name != "posix", reason="expects a POSIX environment's layout")


def run(*command, cwd, status=0, **variables):
    environment = {name: value for name, value in os.environ.items() if name not in NOT_INHERITED}
    done = subprocess.run(command, cwd=cwd, env=environment | variables, capture_output=True, text=True, timeout=900)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a commit of its own, so that a file that .gitignore hides is missed here too."""
    folder = tmp_path_factory.mktemp("repository")
    shutil.copytree(CHECKOUT, folder, ignore=NOT_SOURCE, dirs_exist_ok=True)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for step in (("init",), ("add", "."), ("commit", "--message", "Snapshot")):
        run(*git, *step, cwd=folder)
    return folder


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.soak)])
def test_an_installed_copy_flies_and_deploys(source, repository, tmp_path):
    requirement = "git+" + repository.as_uri()
    if source == "wheel":
        run(*UV, "build", "--python", sys.executable, "--out-dir", tmp_path, cwd=repository)
        (requirement,) = tmp_path.glob("*.whl")
    run(*UV, "venv", "--python", sys.executable, "env", cwd=tmp_path)
    python, adcs = tmp_path / "env/bin/python", tmp_path / "env/bin/adcs"
    run(*UV, "pip", "install", "--python", python, requirement, cwd=tmp_path)

    (record,) = tmp_path.glob("env/lib/*/site-packages/micropython_adcs-*/RECORD")
    installed = {line.split("/")[0] for line in record.read_text().splitlines()}
    assert installed - {"..", record.parent.name} == {"adcs", "adcs_sim", "adcs_tools"}
    found = "from importlib.util import find_spec; print([n for n in ('tools', 'machine', 'ulab') if find_spec(n)])"
    assert run(python, "-c", found, cwd=tmp_path).strip() == "[]"

    run(adcs, "deploy", "--board", "pybv11", "--scenario", "autonomous", "--out", "board", cwd=tmp_path)
    board = tmp_path / "board"
    written = {path.relative_to(board).as_posix() for path in board.rglob("*") if path.is_file()}
    firmware = compiler.compile_firmware("pybv11", {"adcs.drivers.mcp23017": None})
    assert written == {*firmware, "boot.py", "params.a", "params.b", "deployed.a", "deployed.b"}

    run(adcs, "manifest", "--board", "pybv11", "--out", "frozen", cwd=tmp_path)
    assert (tmp_path / "frozen/modules/main.py").is_file()

    run(adcs, "sim", "--duration", "20", "--runtime", "micropython" if source == "wheel" else "cpython", cwd=tmp_path)
    assert json.loads((tmp_path / "out/mission/summary.json").read_text())["cycles"] >= 19
    assert "<script" in (tmp_path / "out/mission/report.html").read_text("utf-8")
    run(adcs, "calibrate", "samples", "logs", cwd=tmp_path)

    empty = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HOME": str(tmp_path)}
    message = run(adcs, "sim", "--runtime", "micropython", cwd=tmp_path, status=2, **empty)
    assert shlex.split(message.split("run: ")[1]) == [str(python), "-m", "adcs_sim.runtimes.node"]
