"""Places, tracks, areas and patterns, as GIS programs, loggers and spreadsheets save them."""

import io
import json
import zipfile

import numpy as np
import pytest
import shapely

from cloudradar.sim import InputError, files
from cloudradar.sim.files.interpretation import Interpretation

SITES = [[52.01, 4.0, 5.0], [-33.9, -70.5, 6.5]]
SQUARE = "4 52,4.01 52,4.01 52.01,4 52.01,4 52"
HOLE = "4.002 52.002,4.004 52.002,4.004 52.004,4.002 52.002"
KML = (
    '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2" '
    'xmlns:gx="http://www.google.com/kml/ext/2.2"><Document><Folder>{}</Folder></Document></kml>'
)
GX_TRACK = (
    "<gx:Track><when>2024-05-01T10:00:{}Z</when><when>2024-05-01T12:00:{}+02:00</when>"
    "<gx:coord>4 52 50</gx:coord><gx:coord>4.001 52 60</gx:coord></gx:Track>"
)
FIX = '<{0} lat="52" lon="{1}"><ele>50</ele><time>2024-05-01T10:00:{2}Z</time></{0}>'
MSI = "NAME x\nGAIN {}\nHORIZONTAL 3\n0 0\n120 {}\n240 {}\nVERTICAL 2\n0 0\n180 9\n"


@pytest.fixture
def read(tmp_path):
    def read(reader, content, meaning=None):
        path = tmp_path / "file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return getattr(files, f"read_{reader}")(path, meaning or Interpretation())

    return read


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return file.getvalue()


def point(mode, name="a"):
    place = f"<altitudeMode>{mode}</altitudeMode><coordinates>\n 4, 52, 30 </coordinates>"
    return f"<Placemark><name>{name}</name><Point>{place}</Point></Placemark>"


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("driver", "suffix", "options"),
    [
        ("GeoJSON", "geojson", {}),
        ("GeoJSONSeq", "geojsonl", {}),
        ("KML", "kml", {}),
        ("LIBKML", "kmz", {}),
        ("GPX", "gpx", {"GPX_USE_EXTENSIONS": "YES"}),
        ("CSV", "csv", {"GEOMETRY": "AS_XY"}),
        ("CSV", "csv", {"GEOMETRY": "AS_WKT", "SEPARATOR": "SEMICOLON"}),
    ],
)
def test_what_gdal_writes(tmp_path, driver, suffix, options):
    import pyogrio
    from pyogrio import raw

    if driver not in pyogrio.list_drivers(write=True):
        pytest.skip(f"this GDAL has no {driver}")

    def written(kind, shapes, **fields):
        path, columns = tmp_path / f"{kind}.{suffix}", list(fields.values())
        how = {"driver": driver, "geometry_type": kind, "crs": "EPSG:4326"}
        how["dataset_options" if driver == "GPX" else "layer_options"] = options
        raw.write(str(path), shapely.to_wkb(shapes), columns, list(fields), **how)
        return path, Interpretation()

    rows, names = np.array(SITES), np.array(["Mast 1", "Tür, Süd"], object)
    times = np.array(["2024-05-01T10:00:00", "2024-05-01T10:00:01.5"], "datetime64[ms]")
    path = written(
        "Point", shapely.points(rows[:, 1::-1]), name=names, height=rows[:, 2], time=times
    )
    sites = files.read_sites(*path)
    assert sites.names == names.tolist() and sites.rows[:, [0, 1, 4]].tolist() == SITES
    assert files.read_track(*path)[:, -1].tolist() == [1714557600, 1714557601.5]
    if driver != "GPX" and options.get("GEOMETRY") != "AS_XY":
        area = shapely.from_wkt([f"MULTIPOLYGON((({SQUARE}),({HOLE})),((5 52,6 52,6 53,5 52)))"])
        corners = files.read_area(*written("MultiPolygon", area, name=names[:1]))
        assert np.unique(corners[:, 2:], axis=0).tolist() == [[0, 0], [0, 1], [1, 0]]
        assert {*map(tuple, corners[:, 1::-1])} == {*map(tuple, shapely.get_coordinates(area))}


@pytest.mark.parametrize(
    "content",
    [
        "Name;Breite;Länge;Höhe\r\nA;52,01;4;5\r\nB;-33,9;-70,5;6,5\r\n".encode("cp1252"),
        "ID\tLON\tLAT\tHeight (m)\n#1\t4\t52.01\t5\n#2\t-70.5\t−33.9\t6.5".encode("utf-16"),
        "Masts by latitude and longitude\n\nlat lon z\n52.01 4 5\n-33.9  -70.5 6.5\nas of May",
        "site,lat,lng,height\n,deg,deg,cm\nA,52.01,4,500\nB,-33.9,-70.5,650\nAverage,9,-33,575",
        "lat,lon,elevation,antenna height\n52°00'36\"N,4° E,400,5 m\nS33 54,70.5W,500,6.5 m",
        'X,Y,note,alt_agl\n4,52.01,"two\nlines",5\n,,,\n-70.5,-33.9,,6.5,',
        'WKT\n"MULTIPOINT Z ((4 52.01 5),(-70.5 -33.9 6.5))"',
    ],
)
def test_a_spreadsheet_of_sites(read, content):
    assert read("sites", content).rows[:, [0, 1, 4]] == pytest.approx(np.array(SITES))


def test_kml_says_what_a_height_is_measured_from(read):
    modes = ("absolute", "relativeToGround", "clampToGround")
    balloon = "<description><![CDATA[<!DOCTYPE html><p>a page</p>]]></description>"
    line = "<LineString><coordinates>4,52 5,52</coordinates></LineString>"
    text = KML.format("".join(map(point, modes)) + f"<Placemark>{balloon}{line}</Placemark>")
    rows = read("sites", zipped(doc_kml=text, icon_png=b"\0"), meaning := Interpretation()).rows
    assert np.nan_to_num(rows[:, 4:6]).tolist() == [[0, 30], [30, 0], [0, 0]]
    assert "missing at 1 of 3 places" in meaning.doubts[0] and "clamps" in meaning.doubts[0]
    assert meaning.facts == ["1 line passed over"]


@pytest.mark.parametrize(
    "content",
    [
        KML.format(
            f"{point('absolute')}<Placemark><gx:MultiTrack><altitudeMode>absolute</altitudeMode>"
            f"{GX_TRACK.format('00', 10)}{GX_TRACK.format(10, 30)}</gx:MultiTrack></Placemark>"
        ),
        f'<gpx version="1.0" xmlns="http://www.topografix.com/GPX/1/0">{FIX.format("wpt", 5, 59)}'
        f"<trk><trkseg>{FIX.format('trkpt', 4, '00')}{FIX.format('trkpt', 4.001, 10)}</trkseg>"
        f"<trkseg>{FIX.format('trkpt', 4.001, 30)}</trkseg></trk></gpx>",
        f"<gpx><rte>{FIX.format('rtept', 4, '00')}{FIX.format('rtept', 4.001, 10)}"
        f"{FIX.format('rtept', 4.001, 30)}</rte></gpx>",
        json.dumps(
            {
                "type": "Feature",
                "properties": {"coordTimes": [1714557600e3, 1714557610e3, 1714557630e3]},
                "geometry": {
                    "type": "LineString",
                    "coordinates": [[4, 52, 50], [4.001, 52, 50], [4.001, 52, 50]],
                },
            }
        ),
        "time(millisecond),datetime(utc),latitude,longitude,altitude_above_seaLevel(feet)\n"
        "0,x,0,0,0\n0,x,52,4,164.042\n10000,x,52,4.001,1\n30000,x,52,4.001,1",
        "Date;Time;Lat;Lon;Alt\n2024-05-01;23:59:50;52;4;50\n2024-05-02;00:00:00;52;4,001;5\n"
        "2024-05-02;00:00:20;52;4,001;5",
        "utc,lat,lon,ele\n23:59:50,52,4,50\n00:00:00,52,4.001,5\n00:00:20,52,4.001,5",
        "t,lat,lon,alt\n30,52,4.001,5\n10,52,4.001,5\n0,52,4,50",
    ],
)
def test_a_track(read, content):
    rows = read("track", content)
    assert (rows[:, -1] - rows[0, -1]).tolist() == [0, 10, 30]
    assert rows[:, 1].tolist() == [4, 4.001, 4.001] and rows[0, 5] == pytest.approx(50)


@pytest.mark.parametrize(
    "content",
    [
        "lat,lon\n52,4\n52,4.01\n52.01,4\n52,4",
        KML.format(
            "<Placemark><MultiGeometry><LineString><coordinates>4,52,0 4.01,52,0 4,52.01,0 4,52,0"
            "</coordinates></LineString></MultiGeometry></Placemark>"
        ),
    ],
)
def test_corners_or_a_closed_path_are_an_area(read, content):
    assert read("area", content)[:3, :2].tolist() == [[52, 4], [52, 4.01], [52.01, 4]]


@pytest.mark.parametrize(
    "content",
    [
        MSI.format("10", 3, 20),
        MSI.format("12,15 dBi", "-3,0", -20).lower().replace("\n", "\r\n").encode("utf-16"),
        "Gain (dBd);Azimuth\n10;0\n7;120\n-10;-120\n10;360",
        "0 12.15\n120 9.15\n240 -7.85",
    ],
)
def test_a_pattern(read, content):
    gains = {angle: gain for angle, gain, _ in read("pattern", content).tolist()}
    assert [gains[0], gains[120], gains[240]] == pytest.approx([12.15, 9.15, -7.85])


DOCTYPE = KML.format(point("absolute", "&a;")).replace("<kml", '<!DOCTYPE k [<!ENTITY a "b">]><kml')
UTM = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32631"}}
FAULTS = {
    "a DOCTYPE": ("sites", DOCTYPE, "DOCTYPE"),
    "in UTF-16": ("sites", DOCTYPE.encode("utf-16-be"), "DOCTYPE"),
    "in a KMZ": ("sites", zipped(doc_kml=DOCTYPE.replace("?>", "?><!-- <a> -->")), "DOCTYPE"),
    "a swelling KMZ": ("sites", zipped(doc_kml=" " * (2**24 + 1)), "unpacks to 16.0 MiB"),
    "a cut KMZ": ("sites", zipped(doc_kml=KML)[:60], "can't be unpacked"),
    "a workbook": ("sites", zipped(sheet_xml="<a/>"), "spreadsheet"),
    "too many points": ("track", "<gpx>" + "<wpt/>" * 100_001 + "</gpx>", "100,000 points"),
    "a crs": ("area", json.dumps({"crs": UTM, "features": []}), "32631.*projected"),
    "metres": ("sites", "X,Y\n568000,5762000", "row 2 .*projected"),
    "eastings": ("sites", "name,Easting,Northing\na,1,2", "projected"),
    "swapped": ("sites", '{"type": "Point", "coordinates": [-33.9, 151.2]}', "swapped"),
    "swapped sides": ("sites", "lat,lon\n4E,52N", "swapped"),
    "no header": ("sites", "52,4,5", "no line names the columns"),
    "half a place": ("sites", "name,lat,lon\na,52,4\nb,,4", "row 3 has no latitude"),
    "two commas": ("sites", "lat,lon\n52,01,4,02", "row 2 has 4 cells"),
    "other JSON": ("sites", '{"features": [{"x": 1}]}', "not GeoJSON"),
    "no polygon": ("area", KML.format(point("absolute")), "no polygons, only 1 point"),
    "no times": ("track", "lat,lon\n52,4\n52,5", "no times"),
    "two targets": ("track", "t,lat,lon\n0,52,4\n1,52,4\n0,52,5", "row 4 goes back in time"),
    "day numbers": ("track", "time,lat,lon\n45425.41,52,4\n45425.42,52,4", "day numbers"),
    "no gain": ("pattern", MSI.replace("GAIN {}", "").format(1, 2), "GAIN"),
    "a cut MSI": ("pattern", MSI.format(1, 2, 3)[:-6], "VERTICAL cut has 1 rows of 2"),
    "two cuts": ("pattern", "az,dbi\n0,1\n90,2\n0,3\n90,4", "twice"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_file_is_refused_with_its_cause(read, fault):
    reader, content, words = FAULTS[fault]
    with pytest.raises(InputError, match=words):
        read(reader, content)
