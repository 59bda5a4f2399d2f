"""A site from its files to its page: the protected share, GeoJSON, `place` and `report`."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from cloudradar.analysis import coverage, place, plots, report
from cloudradar.analysis.planning.geojson import as_geojson, holds_a_pole
from cloudradar.analysis.plots.canvas import ColumnFigure
from cloudradar.analysis.plots.pd_shading import pd_bands
from cloudradar.model.geometry.earth import to_degrees, to_local
from cloudradar.sim import InputError, design
from cloudradar.sim.planning.maps import policy_maps, search_maps

pytestmark = pytest.mark.usefixtures("solved_once", "unbounded")
ORIGIN = [52.0, 4.0]
NAMES = ["=1+1", "<b>Tower</b>", "Süd, 2", "007"]
MASTS_M = np.array([[900.0, 100], [-700, 0], [880, 120], [0, 9000]])
# Where a sensor beside the transmitter has a Pd of 0.9, by the radar equation.
_ENERGY = 100 * 1e-5 * 10 * 0.299792458**2 * 0.1 / ((4 * math.pi) ** 3 * 1.380649e-23 * 290)
RADIUS_M = (_ENERGY / (math.log(1e-6) / math.log(0.9) - 1)) ** 0.25


def table_of(places_m, origin=ORIGIN, **columns):
    latitude, longitude = to_degrees(origin, np.array(places_m, float)).T
    return pd.DataFrame({"latitude": latitude, "longitude": longitude, **columns})


def site(x_min, x_max, y_min, y_max, origin=ORIGIN):
    """One sensor at the transmitter, and a rectangle to protect."""
    corners = [[x_min, y_min], [x_max, y_min], [x_max, y_max], [x_min, y_max]]
    geometry = {"carrier_hz": 1e9, "pulse_s": 1e-5, "transmit_gain_db": 10}
    geometry |= {"transmitter_deg": [*origin, 10], "sensors_m": [[0, 0, 10]]}
    return {
        "duration_s": 1,
        "radar": {"code_length": 2, "power": 100, "prf_hz": 1000, "pfa": 1e-6},
        "target": {"rcs_m2": 0.1, "position_m": [0, 400, 10]},
        "geometry": geometry | {"protect_file": table_of(corners, origin)},
        "sensors": {"count": 1},
        "backhaul": {"kind": "orthogonal", "capacity_nats": "inf"},
        "design": {"optimize": "backhaul"},
    }


@pytest.fixture(scope="module", autouse=True)
def quick():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(policy_maps, "_OPEN_SHARE", 0.6)
        patch.setattr(policy_maps, "_OPEN_SHARE_IF_QUICK", 0.3)
        patch.setattr(search_maps, "_OPEN_SHARE", 0.3)
        patch.setattr(ColumnFigure, "savefig", lambda *_, **__: None)
        yield


@pytest.fixture(scope="module")
def disc():
    """A quarter of the covered disc lies in the area to protect."""
    return coverage(site(0, 4000, 0, 2000), points=4)


@pytest.fixture(scope="module")
def placed(tmp_path_factory, quick):
    folder, tables = tmp_path_factory.mktemp("plan"), site(-1000, 1200, -500, 500)
    tables["geometry"] |= {"noise_figure_db": [0, 1, 2, 3]}
    masts = table_of(MASTS_M, name=NAMES, height_m=10)
    return tables, masts, place(tables, masts, 2, folder, points=12)


def test_the_protected_share_is_that_of_the_geometry_on_any_map(disc):
    made, share = disc.maps[0], math.pi * RADIUS_M**2 / 4 / 8e6
    assert abs(disc.protected_share - share) <= made.protected_error < 0.01 * share
    assert disc.x_m[-1] > 4000 and disc.y_m[-1] > 2000
    assert made.region.area == pytest.approx(made.covered_km2 * 1e6)
    cut = coverage(site(0, 4000, 0, 2000), points=3, area_m=(-9000, 300, -200, 50))
    assert cut.protected_share == disc.protected_share and cut.covered_km2 < made.covered_km2 / 2
    assert disc.false_alarms_per_hour == pytest.approx(3.6)


def test_the_headroom_of_one_design_does_not_follow_the_maps_extent():
    keys = {"geometry.origin_deg": ORIGIN, "sensors.count": 3, "design.policy": "fixed"}
    keys |= {"geometry.protect_file": site(0, 900, 0, 900)["geometry"]["protect_file"]}
    whole, part = (
        coverage("airfield", None, keys, points=2, channels=4, area_m=area_m).protected_share
        for area_m in (None, (950, 1050, -50, 50))
    )
    assert 0 < whole == part


def test_the_covered_colours_end_at_the_contour_even_on_a_coarse_grid(disc):
    figure = Figure((3, 3))
    axes, canvas = plots.plot_coverage(disc, figure.subplots()), FigureCanvasAgg(figure)
    canvas.draw()
    pixels, (edges, shades) = np.asarray(canvas.buffer_rgba())[::-1] / 255, pd_bands(0.9)
    for scale, is_covered in ((0.85, True), (1.15, False)):
        for turn in np.exp(1j * np.radians([150, 225, 300])) * RADIUS_M * scale:
            x, y = axes.transData.transform((turn.real, turn.imag)).astype(int)
            band = abs(shades - pixels[y, x]).sum(axis=1).argmin()
            assert (edges[band] >= 0.9) == is_covered


@pytest.mark.parametrize("goal", [0.01, 0.5, 0.8, 0.9, 0.9999])
def test_each_band_is_clearly_darker_than_the_one_before(goal):
    edges, shades = pd_bands(goal)
    assert goal in edges and edges == sorted(edges) and len(edges) == len(shades) + 1
    assert (np.diff(shades[:, :3] @ [0.299, 0.587, 0.114]) < -0.08).all()


def features_of(content):
    """As GDAL reads them."""
    about, _, shapes, fields = pyogrio.raw.read(content)
    assert about["crs"] == "EPSG:4326"
    table = pd.DataFrame(dict(zip(about["fields"], fields, strict=True)))
    return table.assign(shape=shapely.from_wkb(shapes))


def in_metres(shape, origin):
    return shapely.transform(shape, lambda degrees: to_local(origin, degrees[:, ::-1]))


def test_a_gis_reads_the_areas_and_the_sites(placed):
    _, masts, found = placed
    table = features_of(found.sensors_file.with_name("coverage.geojson").read_bytes())
    kinds = ["covered"] * 2 + ["protected", "transmitter"] + ["sensor"] * 2 + ["candidate"] * 2
    assert table.kind.tolist() == kinds and table.name[4:].tolist() == NAMES
    assert shapely.get_coordinates(table["shape"][4:]) == pytest.approx(
        masts[["longitude", "latitude"]].to_numpy(), abs=1e-7
    )
    covered, _, protected = (in_metres(each, ORIGIN) for each in table["shape"][:3])
    assert covered.area == pytest.approx(found.coverage.covered_km2 * 1e6, rel=1e-4)
    share = covered.intersection(protected).area / protected.area
    assert 0.2 < share == pytest.approx(found.protected_share, abs=1e-4) and share < 1


def test_geojson_is_cut_at_the_antimeridian_and_keeps_the_right_hand_rule(disc):
    origin, ring = (
        [-17, 179.999],
        shapely.box(-900, -900, 900, 900) - shapely.box(-700, 0, -600, 50),
    )
    moved = replace(disc.site, origin_deg=origin, protected=shapely.MultiPolygon([ring]))
    content = as_geojson(replace(disc, site=moved))
    assert "crs" not in json.loads(content)
    for shape, area in zip(
        features_of(content)["shape"][1:3], (disc.maps[1].region, ring), strict=True
    ):
        assert shape.is_valid and len(shape.geoms) == 2 and shape.bounds[::2] == (-180, 180)
        assert in_metres(shape, origin).area == pytest.approx(area.area, rel=1e-4)
        assert all(part.exterior.is_ccw and np.ptp(part.bounds[::2]) < 1 for part in shape.geoms)
    assert [hole.is_ccw for part in shape.geoms for hole in part.interiors] == [False]
    assert not holds_a_pole(disc)
    assert holds_a_pole(replace(disc, site=replace(disc.site, origin_deg=[-89.999, 0])))


def test_place_takes_one_mast_at_each_end_and_its_file_gives_the_same_coverage(placed):
    tables, _, found = placed
    assert found.chosen == (1, 2) and found.keys["geometry.noise_figure_db"] == [0, 1]
    assert found.sensors_file.read_text().splitlines()[1].startswith("'=1+1,")
    again = coverage(tables, None, found.keys, points=2)
    assert again.protected_share == found.protected_share
    assert [mast.name for mast in again.site.masts if mast.sensor] == NAMES[:2]
    assert found.coverage.y_m[-1] > 9000
    json.dumps(found.to_dict(), allow_nan=False)


def test_the_page_has_the_answer_and_what_would_mend_the_weakest_place(placed):
    tables, _, found = placed
    folder = found.sensors_file.parent
    written, spot = report(folder), json.loads((folder / "plan.json").read_text())["weak_spot"]
    page = (folder / "report.html").read_text()
    assert f"2 sensors cover {100 * found.protected_share:.1f} ±" in written["verdict"]
    assert "&lt;b&gt;Tower" in page and "<b>Tower" not in page
    assert np.abs(spot["place_m"]) == pytest.approx([1200, 500, 10], abs=0.01)
    keys = found.keys | {"sensors.expected_target_var": found.coverage.maps[0].expected_target_var}
    keys["target.position_m"] = spot["place_m"]
    assert spot["pd"] == pytest.approx(design(tables, keys).pd)
    less, enough = (design(tables, keys | {"radar.power_db": 20 + db}).pd for db in (6, 10))
    assert less < 0.9 < enough == pytest.approx(spot["remedies"]["with 10 dB more power"])
    assert "with 10 dB more power" in page


@pytest.mark.parametrize(("name", "named"), [("coverage.csv", "no plan"), ("plan.json", "again")])
def test_a_folder_without_a_whole_plan_is_named(name, named, tmp_path):
    (tmp_path / name).write_text('{"format": 1}')
    with pytest.raises(InputError, match=named):
        report(tmp_path)


@pytest.mark.parametrize(
    ("count", "changes", "named"),
    [
        (5, {}, "there are 4 candidates"),
        (0, {}, "at least 1"),
        (2, {"geometry.protect_file": None}, "geometry.protect_file"),
        (2, {"sensors.noise_var": [1, 2]}, "sensors.noise_var is a list of 2, and there are 4"),
        (2, {"search.max_speed_mps": 30}, "at least 3"),
        (2, {"events": [3]}, "events"),
    ],
)
def test_place_names_bad_input(placed, count, changes, named):
    with pytest.raises(InputError, match=named):
        place(*placed[:2], count, None, changes)


def test_place_never_writes_over_its_candidates(placed):
    found = placed[2]
    with pytest.raises(InputError, match="which this command reads"):
        place(site(0, 9, 0, 9), found.sensors_file, 1, found.sensors_file.parent, overwrite=True)


def test_a_search_is_mapped_by_its_bound_and_where_three_sensors_detect():
    found = coverage("airfield_search", area_m=(-1500, 2100, -1600, 2000), points=61)
    three, seen = found.maps
    # From an independent calculation, at (300, 200, 50).
    assert (seen.bound_m[30, 30], seen.gdop[30, 30]) == pytest.approx((6.367, 0.7031), rel=1e-3)
    for made, inside in ((three, three.pd >= 0.9), (seen, np.isfinite(seen.bound_m))):
        assert made.covered_km2 == pytest.approx(inside.sum() * 0.06**2, rel=0.04)
    assert found.to_dict()["false_plots_per_hour"] == pytest.approx(72_180)


def test_a_search_gets_three_sensors_that_see_the_same_ground(cloudradar):
    table_of([[200, -200], [600, -200], [600, 200], [200, 200]]).to_csv("fence.csv", index=False)
    masts = [[-3000, 0], [500, 300], [0, 4000], [700, 0], [400, -300]]
    table_of(masts, height_m=10).to_csv("masts.csv", index=False)
    keys = ["--set=geometry.origin_deg=[52,4]", "--set=geometry.protect_file=fence.csv"]
    words = ["--candidates=masts.csv", "--count=3", "--points=8", "-o", "plan", "--json"]
    found = json.loads(cloudradar("place", "airfield_search", *keys, *words).stdout)
    assert (found["chosen"], found["needed"], found["protected_share"]) == ([2, 4, 5], 3, 1)
    assert "100% of the 0.16 km²" in cloudradar("report", "plan").stdout
