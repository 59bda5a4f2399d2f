"""The report as a real browser lays it out, on a laptop and on a phone."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from cloudradar.analysis import report
from cloudradar.sim import run

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --hide-scrollbars --allow-file-access-from-files"
)
SCREENS = {1280: 720, 360: 640}
# The report allows no script, so a page around it does the measuring.
MEASURE = """<script>onload = () => document.title = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => ({
    width: page.documentElement.scrollWidth,
    bottoms: [".verdict", ".warning", ".cards", "img"].map(
      part => page.querySelector(part).getBoundingClientRect().bottom),
    scales: [...page.images].map(image => image.clientWidth / image.naturalWidth),
  })))</script>"""


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium or Chrome on the PATH")
def test_the_answer_and_the_warning_come_first_and_every_figure_can_be_read(tmp_path):
    keys = {"duration_s": 0.3, "events.1.at_s": 0.1, "radar.fidelity": "projected"}
    report(run("jammer_attack", tmp_path / "a.h5", keys | {"radar.code_length": 1}))
    frames = (f'<iframe src="a.html" width={w} height={h}></iframe>' for w, h in SCREENS.items())
    (tmp_path / "frames.html").write_text("".join(frames) + MEASURE)
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    words = [CHROMIUM, *QUIET.split(), *as_root, f"--user-data-dir={tmp_path / 'profile'}"]
    words += ["--dump-dom", (tmp_path / "frames.html").as_uri()]
    page = subprocess.run(words, capture_output=True, text=True, timeout=120, check=True).stdout
    measured = json.loads(html.unescape(re.search(r"<title>(.*)</title>", page)[1]))
    for (width, height), screen in zip(SCREENS.items(), measured, strict=True):
        assert screen["width"] == width  # nothing sticks out sideways
        assert screen["bottoms"] == sorted(screen["bottoms"]) and screen["bottoms"][1] < height
        # The smallest type has 7 points, or 9.3 pixels, at a scale of 1.
        assert len(screen["scales"]) >= 4
        assert all(0.95 < scale < 1.5 for scale in screen["scales"])
