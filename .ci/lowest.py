"""Print what users install by pyproject.toml, pinned to the lowest versions that it declares."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
extras = project["project"]["optional-dependencies"]
for requirement in project["project"]["dependencies"] + extras["cluster"]:
    bound = re.fullmatch(r"([^<>=!~;]+)>=([^,;]+)[^;]*(;.*)?", requirement)
    if not bound:
        raise SystemExit(f"{requirement} declares no lowest version: write NAME>=VERSION")
    print(f"{bound[1]}=={bound[2]}{bound[3] or ''}")
