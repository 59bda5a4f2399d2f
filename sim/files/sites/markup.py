"""Reads the shapes of KML, KMZ and GPX."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ....model.errors import InputError
from ..access import MAX_DOCUMENT_BYTES, MIB, excerpt
from ..interpretation import Interpretation, counted
from ..xml import parse_xml
from .attributes import described, with_attributes
from .shapes import Shape, Vertex, check_count, vertex_of

_HEIGHTS = {"absolute": "altitude_m", "relativetoground": "height_m"}
_HEIGHTS["relativetoseafloor"] = "height_m"


def kmz_shapes(data: bytes, meaning: Interpretation) -> list[Shape]:
    """Of every KML in the archive, since GDAL keeps each layer in one of its own."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [
                each
                for each in archive.infolist()
                if each.filename.lower().endswith(".kml") and "__MACOSX" not in each.filename
            ]
            if (size := sum(each.file_size for each in members)) > MAX_DOCUMENT_BYTES:
                raise InputError(
                    f"the file is too large: it unpacks to {size / MIB:,.1f} MiB, and the limit is "
                    f"{MAX_DOCUMENT_BYTES // MIB} MiB. Save only the places that you need."
                )
            # No more is unpacked than was declared.
            documents = [archive.open(each).read(each.file_size) for each in members]
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError) as error:
        raise InputError(
            f"the archive can't be unpacked ({excerpt(str(error))}). Save it again as KMZ or KML."
        ) from None
    if not documents:
        raise InputError(
            "the file is a spreadsheet, or a zip archive without KML. Save it as CSV, GeoJSON, "
            "KML or GPX."
        )
    return [shape for document in documents for shape in xml_shapes(document, meaning)]


def xml_shapes(data: bytes, meaning: Interpretation) -> list[Shape]:
    root = parse_xml(data, "KML or GPX")
    for element in root.iter():  # the versions differ in their namespaces, and in little else
        element.tag = element.tag.rpartition("}")[2].lower()
    if root.tag == "gpx":
        return list(_gpx(root, meaning))
    if root.tag not in ("kml", "document", "folder", "placemark"):
        raise InputError("the file is XML, but neither KML nor GPX. Export it as one of those.")
    links = [_text(each, "*/href") for each in root.iter("networklink")]
    if outside := sum("://" in link for link in links):
        meaning.facts.append(f"{counted(outside, 'network link')} not followed")
    placemarks = list(root.iter("placemark"))
    check_count(len(placemarks))
    return [
        shape for at, each in enumerate(placemarks, 1) for shape in _placemark(each, at, meaning)
    ]


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _placemark(placemark: Element, number: int, meaning: Interpretation) -> Iterator[Shape]:
    where = f"placemark {number}"
    data = {each.get("name", ""): _text(each, "value") for each in placemark.iter("data")}
    data |= {each.get("name", ""): each.text for each in placemark.iter("simpledata")}
    name, given = described(data, meaning)
    name = _text(placemark, "name") or name
    if when := _text(placemark, "timestamp/when"):
        given["time"] = when
    for part in placemark.iter():
        if part.tag not in ("point", "linestring", "polygon", "track"):
            continue
        mode = _text(part, "altitudemode") or _text(placemark, "multitrack/altitudemode")
        height, holes = _HEIGHTS.get(mode.lower()), []
        if part.tag == "polygon":
            vertices = _coordinates(part.find("outerboundaryis//coordinates"), None, where)
            rings = part.iterfind("innerboundaryis//coordinates")
            holes = [_coordinates(ring, None, where) for ring in rings]
        elif part.tag == "track":
            vertices = _track(part, height, where)
        else:
            vertices = _coordinates(part.find("coordinates"), height, where)
        kind = "point" if part.tag == "point" else "polygon" if part.tag == "polygon" else "line"
        if vertices:
            yield Shape(kind, name, where, with_attributes(vertices, given), holes, not height)


def _coordinates(element: Element | None, height: str | None, where: str) -> list[Vertex]:
    text = "" if element is None else " ".join((element.text or "").split())
    positions = re.sub(" ?, ?", ",", text).split()
    check_count(len(positions))
    return [vertex_of(each.rstrip(",").split(","), height, where) for each in positions]


def _track(track: Element, height: str | None, where: str) -> list[Vertex]:
    times, positions = ([each.text or "" for each in track.findall(t)] for t in ("when", "coord"))
    check_count(len(positions))
    if len(times) != len(positions):
        raise InputError(
            f"{where} has {len(positions):,} positions and {len(times):,} times. Give one for each."
        )
    return [
        vertex_of(position.replace(",", " ").split(), height, where) | {"time": time.strip()}
        for time, position in zip(times, positions, strict=True)
        if position.strip()  # an empty one marks a missing fix
    ]


def _gpx(root: Element, meaning: Interpretation) -> Iterator[Shape]:
    check_count(sum(each.tag in ("wpt", "rtept", "trkpt") for each in root.iter()))
    for number, point in enumerate(root.findall("wpt"), 1):
        where = f"waypoint {number}"
        _, given = described(
            {each.tag: each.text for each in point.iterfind("extensions/*")}, meaning
        )
        yield Shape("point", _text(point, "name"), where, [given | _fix(point, where)])
    for tag, noun in (("rte", "route"), ("trk", "track")):
        for number, line in enumerate(root.findall(tag), 1):
            where = f"{noun} {number}"
            for segment in line.findall("trkseg") or [line]:
                if vertices := [_fix(point, where) for point in segment.findall(f"{tag}pt")]:
                    yield Shape("line", _text(line, "name"), where, vertices)


def _fix(point: Element, where: str) -> Vertex:
    given = {name.lower(): value for name, value in point.items()}
    position = [given.get("lon", ""), given.get("lat", ""), _text(point, "ele") or None]
    time = _text(point, "time")
    return vertex_of(position, "altitude_m", where) | ({"time": time} if time else {})
