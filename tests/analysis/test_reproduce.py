import pandas as pd
import pytest

from cloudradar.analysis import report, reproduce
from cloudradar.analysis.paper import data as paper_data
from cloudradar.analysis.paper.figures import paper_figure
from cloudradar.sim import InputError


@pytest.mark.usefixtures("unmerged", "solved_once")
def test_the_seven_figures_hold_the_known_values(tmp_path, monkeypatch):
    grid = paper_data.Grid((5,), (5,), (2,), 256, (5,), (0.01,), simulated_s=0.5)
    monkeypatch.setitem(paper_data.GRIDS, "fast", grid)
    monkeypatch.setattr(paper_data, "_PFAS", [0.001, 0.01, 0.99])
    paths = reproduce(tmp_path)
    assert sum(path.read_bytes().startswith(b"\x89PNG") for path in paths) == 7
    tables = {path.stem: pd.read_csv(path) for path in paths if path.suffix == ".csv"}
    pd_by_scheme = tables["cf_pd_by_capacity"].set_index("scheme").pd
    expected = [0.778548, 0.765247, 0.748854, 0.460006, 0.422782, 0.550813]
    assert pd_by_scheme.tolist() == pytest.approx(expected, abs=1e-5)
    assert tables["cf_roc"].query("pfa == 0.01").pd.tolist() == pytest.approx(expected, abs=1e-5)
    distances = tables["af_distance_by_power"].bhattacharyya.tolist()
    assert distances == pytest.approx(
        [0.24, 0.2376, 0.2086, 0.2052, 0.1141, 0.1141, 0.1013], abs=1e-3
    )
    for name in ("cf_pd_by_capacity", "cf_roc", "af_roc"):
        points = tables[name].dropna()
        assert len(points) >= 6
        # A 95% interval is about four standard errors wide.
        assert ((points.pd_simulated - points.pd).abs() < points.pd_high - points.pd_low).all()
    spectra = tables["cf_spectra"].query("curve == 'optimized waveform'")
    peaks = spectra.loc[spectra.groupby("interference", sort=False).density_db.idxmax()]
    assert peaks.frequency.abs().tolist() == pytest.approx([0.5, 0], abs=0.05)
    stated = tables["published"]
    assert stated[["figure", "published"]].to_numpy().tolist() == [
        [4, 0.7251],
        [4, 0.4556],
        [6, 0.3],
    ]
    assert stated.ours.tolist() == pytest.approx([0.765247, 0.460006, 1 - 0.2376 / 0.24], abs=4e-3)
    figure = paper_figure("cf_roc", tables["cf_roc"])
    stars = [
        line.get_xydata().tolist() for line in figure.axes[0].lines if line.get_marker() == "*"
    ]
    assert "Fig. 4" in figure.get_suptitle() and stars == [[[0.01, 0.7251]], [[0.01, 0.4556]]]
    with pytest.raises(InputError, match="pass overwrite=True"):
        reproduce(tmp_path)


def test_the_report_reads_a_folder_that_was_cut_off_and_refuses_a_spoilt_table(
    cloudradar, tmp_path, request
):
    rows = "".join(
        f"{name},{pfa},{pd}\n"
        for name, pd in (("joint", 0.75), ("waveform", 0.5))
        for pfa in (0.01, 0.1)
    )
    (tmp_path / "cf_roc.csv").write_text(f"scheme,pfa,pd\n{rows}")
    result = cloudradar("report", ".", "--figures", "pdf")
    assert "joint design is 0.7500, against the paper's 0.7251" in result.stdout
    assert "lacks Fig. 2, Fig. 3, Fig. 5" in result.stdout
    (figure,) = (tmp_path / "report_figures").iterdir()
    assert figure.name == "fig_4.pdf" and b"/MediaBox [ 0 0 252 " in figure.read_bytes()  # 3.5 in
    (tmp_path / "report.html").unlink()
    request.getfixturevalue("unrendered")
    assert "fig_4.pdf exists" in cloudradar("report", ".", "--figures", "pdf").stderr
    (tmp_path / "cf_roc.csv").write_text("scheme;pfa;pd\njoint;0,01;0,75\n")
    with pytest.raises(InputError, match=r"cf_roc\.csv is not as reproduce wrote it"):
        report(tmp_path)
