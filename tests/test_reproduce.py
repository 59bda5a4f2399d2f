import pandas as pd
import pytest

from cloudradar.analysis import reproduce
from cloudradar.analysis.paper import data as paper_data
from cloudradar.sim import InputError


def test_the_seven_figures_hold_the_known_values(tmp_path, monkeypatch):
    grid = paper_data.Grid((5,), (5,), (2,), 256, (5,), (0.01,), simulated_s=0.5)
    monkeypatch.setitem(paper_data.GRIDS, "fast", grid)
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
    with pytest.raises(InputError, match="pass overwrite=True"):
        reproduce(tmp_path)
