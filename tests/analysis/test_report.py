"""The page for one log: what it says, what it leaves out, and what it does with users' text."""

import base64
import html
import json
import os
import re
import shutil
import subprocess
import tomllib
from html.parser import HTMLParser
from xml.etree import ElementTree

import h5py
import pytest

from cloudradar.analysis import open_log, report
from cloudradar.analysis.pages.panels import Panels
from cloudradar.analysis.plots.canvas import ColumnFigure
from cloudradar.sim import InputError, init, run
from cloudradar.sim.log.writer import LogWriter

SVG = "data:image/svg+xml;base64,"
NAME = "<img src=x>&amp;"
RELAY = '</td><script>"$\\bad{$ -->'
pytestmark = pytest.mark.usefixtures("solved_once")
ALWAYS = {"Spectrum", "Waveform", "Autocorrelation", "Ambiguity function", "Network", "Scenario"}
MEASURED = ALWAYS | {"Detection over time", "ROC", "Sensors"}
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


class Page(HTMLParser):
    """The text in each kind of element, and every attribute, as a browser would see them."""

    def __init__(self, path):
        super().__init__()
        self.texts, self.attributes, self._tag = {}, [], None
        self.feed(path.read_text(encoding="utf-8"))
        self.panels, self.prose = set(self.texts["h2"]), " ".join(self.texts["p"])
        self.pictures = [
            base64.b64decode(value.removeprefix(SVG)).decode()
            for name, value in self.attributes
            if name in ("src", "srcset")
        ]

    def handle_starttag(self, tag, attrs):
        self._tag = tag
        self.texts.setdefault(tag, []).append("")
        self.attributes += attrs

    def handle_endtag(self, tag):
        self._tag = None

    def handle_data(self, data):
        if self._tag:
            self.texts[self._tag][-1] += data


def page_of(log):
    report(log, log.with_suffix(".html"))
    return Page(log.with_suffix(".html"))


def render_only(monkeypatch, *titles):
    """The other panels are plotted, and get an empty picture."""
    section = Panels.figure

    def section_of(panels, title, about, figure, **options):
        shown = figure if title in titles else ColumnFigure()
        return section(panels, title, about, shown, **options)

    monkeypatch.setattr(Panels, "figure", section_of)


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """A jammer, a warning and a failed link, with markup in every name. All of it is rendered."""
    folder = tmp_path_factory.mktemp("report")
    ends = [["s1", "fusion"], ["s2", RELAY], ["s3", RELAY], [RELAY, "fusion"]]
    keys = {
        "duration_s": 0.3,
        "backhaul.links": [{"between": pair} for pair in ends],
        "backhaul.sum_capacity_nats": float("inf"),
        "events": [
            {"kind": "link_failure", "link": ["s3", RELAY], "at_s": 0.123456},
            {"kind": "jammer", "at_s": 0.2, "until_s": 0.27, "power_db": 10, "frequency": 0.48},
        ],
        "world.notice_delay_s": 0.02,
    }
    log = run(init("paper_cf", folder / f"{NAME}.toml"), folder / f"{NAME}.h5", keys)
    return log, page_of(log)


def test_users_text_stays_text(hostile):
    _, page = hostile
    assert page.texts["h1"] == page.texts["title"] == [NAME] and f"{NAME}.h5" in page.prose
    assert f"{RELAY}–fusion" in page.texts["td"] and f"s3–{RELAY}" in page.texts["td"]
    assert "script" not in page.texts and len(page.texts["img"]) == 7
    for picture in page.pictures:
        assert not [each for each in ElementTree.fromstring(picture).iter() if "script" in each.tag]


def test_the_page_needs_no_network(hostile):
    _, page = hostile
    names = {name for name, _ in page.attributes}
    assert names <= {"lang", "charset", "name", "content", "http-equiv", "class", "alt", "src"} | {
        "media",
        "srcset",
    }
    assert all(value.startswith(SVG) for name, value in page.attributes if "src" in name)
    assert not re.search(r"url\(|@import", page.texts["style"][0])
    targets = re.findall(r'(?:href="|url\()(.{5})', "".join(page.pictures))
    assert targets and all(target.startswith(("#", "data:")) for target in targets)


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium or Chrome on the PATH")
def test_the_answer_and_the_warning_come_first_and_every_figure_can_be_read(hostile, tmp_path):
    """As a real browser lays the page out, on a laptop and on a phone."""
    shutil.copy(hostile[0].with_suffix(".html"), tmp_path / "a.html")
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


def test_the_page_has_the_numbers_of_the_pulses(hostile):
    log, page = hostile
    with h5py.File(log) as file:
        present, detected = (file["pulses"][n][()] > 0 for n in ("target_present", "detected"))
    pd, pfa = f"{detected[present].mean():.4f}", f"{detected[~present].mean():.4f}"
    assert f"Pd is {pd} and Pfa is {pfa}, in agreement" in page.prose
    assert page.texts["b"][:2] == [pd, pfa] and "0.123456" in page.texts["td"]
    story = {"What happened", "The whole run", "Events"}
    assert page.panels == MEASURED | story | {"Links", "Which sensor was chosen when"}


def test_the_scenario_on_the_page_runs_the_same_again(hostile, tmp_path):
    log, page = hostile
    given, filled_in = map(tomllib.loads, page.texts["pre"])
    again = run(given, tmp_path / "again.h5")
    assert open_log(again).table("pulses").equals(open_log(log).table("pulses"))
    assert filled_in["backhaul"]["queue_bursts"] == 4 and "queue_bursts" not in given["backhaul"]


@pytest.mark.parametrize(
    ("scenario", "keys", "panels", "words"),
    [
        (
            "fading_limited",
            {"log.level": "bursts"},
            MEASURED | {"Overhead", "Which sensor was chosen when", "Sequence of an update"},
            ["9.0% of the slots had no decision", "keeps no pulses"],
        ),
        (
            "paper_af",
            {"target.presence": 0, "radar.code_length": 1, "design.policy": "fixed"}
            | {"radar.pfa": 1e-9},
            {"Detection over time", "Network", "Sensors", "Scenario"},
            ["There was no false alarm"],
        ),
        (
            "paper_cf",
            {"backhaul.loss": 1},
            ALWAYS | {"Overhead", "Links"},
            ["nothing to measure"],
        ),
        (
            "paper_cf",
            {"backhaul.forwarding": "vote", "backhaul.capacity_nats": 1, "radar.pfa": 0.3},
            MEASURED | {"Links"},
            ["sending votes", "only the count of votes needed changes"],
        ),
    ],
)
@pytest.mark.usefixtures("unmerged")
def test_only_the_panels_that_apply_are_shown(tmp_path, monkeypatch, scenario, keys, panels, words):
    # Other tests render the usual panels, and only this one those with little or nothing to show.
    odd = () if panels >= MEASURED else ("Detection over time", "Overhead", "Spectrum", "Network")
    render_only(monkeypatch, *odd)
    page = page_of(run(scenario, tmp_path / "a.h5", keys | {"duration_s": 0.1}))
    assert page.panels == panels
    assert [each for each in words if each not in page.prose] == []


@pytest.mark.parametrize("commits", [0, 12])
@pytest.mark.usefixtures("unrendered")
def test_a_crashed_run_has_a_page_that_says_so(tmp_path, monkeypatch, commits):
    commit, done = LogWriter.checkpoint, []

    def crash_later(writer, state):
        if len(done) == commits:
            raise KeyboardInterrupt
        done.append(commit(writer, state))

    monkeypatch.setattr(LogWriter, "checkpoint", crash_later)
    with pytest.raises(KeyboardInterrupt):
        run("paper_cf", tmp_path / "a.h5", {"duration_s": 1, "log.checkpoint_s": 1e-6})
    page, pulses = page_of(tmp_path / "a.h5"), open_log(tmp_path / "a.h5").rows["pulses"]
    assert bool(pulses) == bool(commits)
    assert "unfinished" in page.prose and f"covers {pulses / 10_000:.1%}" in page.prose
    assert page.panels == (MEASURED | {"Links"} if commits else {"Network", "Scenario"})


@pytest.mark.usefixtures("unplotted")
def test_the_verdict_tells_of_a_disagreement(cloudradar, tmp_path):
    keys = {"duration_s": 0.1, "target.presence": 1, "radar.code_length": 1}
    with h5py.File(run("paper_cf", tmp_path / "a.h5", keys), "r+") as file:
        file["bursts/pd_predicted"][...] = 0.9
    result = cloudradar("report", "a.h5", "-o", "a.html", "--json")
    assert "disagree" in json.loads(result.stdout)["verdict"]
    assert "Disagreements" in Page(tmp_path / "a.html").panels


@pytest.mark.usefixtures("unmerged")
def test_a_days_events_are_in_the_hours_of_its_plots(tmp_path, monkeypatch):
    render_only(monkeypatch, "Detection over time")
    keys = {"duration_s": 14_400, "radar.prf_hz": 0.1, "radar.code_length": 1, "target.presence": 1}
    keys |= {"events": [{"kind": "sensor_failure", "sensors": [1], "at_s": 5400}]}
    page = page_of(run("paper_cf", tmp_path / "a.h5", keys | {"fading.coherence_s": 3600}))
    assert "Time (h)" in page.texts["th"] and "Time (h)" in page.pictures[0]
    assert page.texts["td"][page.texts["td"].index("sensor failure") - 1] == "1.5"


def test_a_page_replaces_nothing_unasked(hostile):
    log, _ = hostile
    with pytest.raises(InputError, match="overwrite=True"):
        report(log, log.with_suffix(".html"))
    with pytest.raises(InputError, match=r"must end in \.html"):
        report(log, log, overwrite=True)
