import json
import os
import pty
import subprocess
import sys
import termios

import forked
import pytest

from cloudradar.sim import bundled_scenarios

SHORT = ("--set", "duration_s=0.1")


def test_run_prints_what_summary_prints(cloudradar):
    ran = cloudradar("run", "fading_limited", *SHORT, "--set", "design.policy=long")
    assert ran.stdout == cloudradar("summary", "results/fading_limited.h5").stdout
    for words in ("policy long: 1,000 pulses", "95% interval", "net Pd", "latency", "solves"):
        assert words in ran.stdout
    assert ran.stdout.rstrip().endswith("results/fading_limited.h5")


def test_json_is_one_valid_object_even_where_a_figure_is_undefined(spawn):
    output, errors = spawn(
        "run", "paper_cf", *SHORT, "--set", "target.presence=0", "--json"
    ).communicate()
    summary = json.loads(output, parse_constant=pytest.fail)
    assert errors == ""
    assert (summary["pulses"], summary["pd"], summary["net_pd"]) == (1000, None, None)
    assert (summary["solves"], summary["feedback_bits"], summary["complete"]) == (1, 0, True)
    assert summary["pfa_predicted"] == pytest.approx(0.01)


def test_a_result_is_replaced_only_on_request(cloudradar, tmp_path):
    (tmp_path / "mine.h5").write_text("precious")
    for flags in ((), ("--resume",)):
        assert cloudradar("run", "paper_cf", *SHORT, "-o", "mine.h5", *flags).exit_code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
    assert cloudradar("run", "paper_cf", *SHORT, "-o", "mine.h5", "--overwrite").exit_code == 0


def test_design_gives_a_single_design_only_where_there_is_one(cloudradar):
    one = json.loads(cloudradar("design", "paper_af", "--channel", "0.001,2,0.5", "--json").stdout)
    assert one["gains"] == [0, 10, 0]
    assert sum(re**2 + im**2 for re, im in one["waveform"]) == pytest.approx(10**0.5)
    mean = json.loads(cloudradar("design", "paper_af", "--channels", "64", "--json").stdout)
    assert "waveform" not in mean
    assert "0.765247" in cloudradar("design", "paper_cf").stdout


def test_init_lists_and_copies(cloudradar, tmp_path):
    assert [line.split()[0] for line in cloudradar("init").stdout.splitlines()] == list(
        bundled_scenarios()
    )
    assert cloudradar("init", "paper_cf").exit_code == 0
    assert "capacity_nats" in (tmp_path / "paper_cf.toml").read_text()
    assert cloudradar("init", "paper_cf").exit_code == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("run", "paper_cf", "--set", "seed"), "write it as seed=VALUE"),
        (("run", "paper_cf", "--set", "radar.pfa=2"), "paper_cf: radar.pfa is 2"),
        (("run", "paper_cf", "-o", "."), "is a folder"),
        (("run", "paper_cf", "--resume", "--overwrite"), "choose one"),
        (("design", "paper_af", "--channel", "1,2"), "needs 3 values"),
        (("design", "paper_af", "--channel", "1,x,2"), "give numbers"),
        (("design", "paper_cf", "--channel", "1,1,1"), "don't fade"),
        (("summary", "none.h5"), "doesn't exist"),
        (("reproduce", "--solver", "slow"), "use fast or paper"),
    ],
)
def test_bad_input_exits_with_2(cloudradar, tmp_path, words, message):
    result = cloudradar(*words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_terminal_gets_a_progress_bar(tmp_path):
    reader, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    redirect = f"import sys; sys.stderr = open({os.ttyname(terminal)!r}, 'w'); "
    status, _ = forked.run(redirect + forked.COMMAND_LINE, "run", "paper_cf", *SHORT, cwd=tmp_path)
    assert status == 0 and b"pulses/s" in os.read(reader, 4096)
    os.close(terminal)
    os.close(reader)


def test_help_loads_no_heavy_library():
    probe = (
        "import sys, cloudradar.cli.main; print(sorted({'numpy', 'pydantic'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("scenario", "assignments", "key"),
    [
        ("paper_af", ["control.pilot_s=0.0001", "control.frame_pulses=100"], "frame_pulses"),
        ("fading_limited", ["fading.coherence_s=0.0018"], "control.while_updating"),
        ("paper_cf", ["backhaul.deadline_s=0.001"], "backhaul.deadline_s"),
        ("paper_af", ["fading.coherence_s=1"], "duration_s"),
    ],
)
@pytest.mark.usefixtures("unmerged")
def test_a_summary_without_figures_names_the_key_to_change(cloudradar, scenario, assignments, key):
    plain = cloudradar("run", scenario, "--set=duration_s=0.2", "-o", "plain.h5").stdout
    assert "warning" not in plain
    printed = cloudradar("run", scenario, *SHORT, *(f"--set={each}" for each in assignments)).stdout
    (warning,) = (line for line in printed.splitlines() if line.startswith("warning"))
    assert key in warning


def test_design_says_what_its_figures_leave_out(cloudradar):
    printed = cloudradar("design", "paper_cf", "--set", "backhaul.loss=0.5").stdout
    assert all(words in printed for words in ("time 0", "perfect control", "no lost reports"))
