"""A table of corners may hold several areas."""

import pytest

from cloudradar.sim import files
from cloudradar.sim.files.interpretation import Interpretation

CORNERS = ["4,52", "4.1,52", "4,52.1", "5,52", "5.1,52", "5,52.1"]


@pytest.mark.parametrize(
    ("header", "cells", "polygons", "rings"),
    [
        ("name", "A A A B B B", [0, 0, 0, 1, 1, 1], [0] * 6),
        ("name", "A B C D E F", [0] * 6, [0] * 6),
        ("ring", "0 0 0 1 1 1", [0] * 6, [0, 0, 0, 1, 1, 1]),
        ("vertex_part,vertex_part_ring", "0,0 0,0 0,0 1,0 1,0 1,0", [0, 0, 0, 1, 1, 1], [0] * 6),
    ],
)
def test_corners_are_not_joined_across_areas(header, cells, polygons, rings, tmp_path):
    rows = map(",".join, zip(CORNERS, cells.split(), strict=True))
    (path := tmp_path / "corners.csv").write_text("\n".join([f"X,Y,{header}", *rows]))
    assert files.read_area(path, Interpretation())[:, 2:].T.tolist() == [polygons, rings]
    assert len(files.read_sites(path, Interpretation()).rows) == 6
