import json

import pytest

from adcs_tools.cli import main


@pytest.fixture
def calibrate(tmp_path, monkeypatch, capsys):
    """Runs `adcs calibrate TOOL` on a log's text or bytes, in an empty folder.

    Returns the printed JSON, with standard error under "notes"; or, for a refusal, the message.
    """
    monkeypatch.chdir(tmp_path)

    def run(tool, log, options=""):
        (tmp_path / "log.csv").write_bytes(log if isinstance(log, bytes) else log.encode())
        status = main(["calibrate", tool, "log.csv", "--json", *["--no-plot"] * (tool == "mag"), *options.split()])
        out, err = capsys.readouterr()
        if status:
            assert (status, out, err.count("\n")) == (2, "", 1)
            return err
        return json.loads(out) | {"notes": err}

    return run
