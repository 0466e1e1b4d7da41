import html
import json
import os
import re
import shutil
import subprocess

import pytest

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1200,900 --dump-dom"
)
LISTEN = "<script>const errors = []; addEventListener('error', (event) => errors.push(event.message));</script>"


@pytest.fixture
def browse(tmp_path):
    """`browse(report, script)` opens a report in headless Chromium, fails on any script error, and gives what the
    script returns."""
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not chromium:
        pytest.skip("no chromium on PATH")

    def run(report, script):
        probe = f"""<script>let result; result = (() => {{ {script} }})();</script>
            <script>document.documentElement.dataset.outcome = JSON.stringify({{errors, result}});</script>"""
        text = report.read_text(encoding="utf-8").replace("<body>", f"<body>{LISTEN}")
        probed = tmp_path / "probed.html"
        probed.write_text(text.replace("</body>", f"{probe}</body>"), encoding="utf-8")
        as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
        command = [chromium, *FLAGS.split(), *as_root, f"--user-data-dir={tmp_path / 'profile'}", probed.as_uri()]
        shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=True).stdout
        outcome = json.loads(html.unescape(re.search(r'data-outcome="([^"]*)"', shown)[1]))
        assert outcome["errors"] == []
        return outcome["result"]

    return run
