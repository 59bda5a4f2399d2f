"""Imports run one way between the folders."""

import ast
import tomllib

import pytest
from places import ROOT

MAY_IMPORT = {
    "model": set(),
    "optimizers": {"model"},
    "world": {"model"},
    "nodes": {"model", "optimizers", "world"},
    "sim": {"model", "optimizers", "world", "nodes"},
    "analysis": {"model", "sim"},
    "cli": {"model", "optimizers", "world", "nodes", "sim", "analysis"},
}


def imported_folders(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = [*package[: len(package) + 1 - node.level], *filter(None, [node.module])]
            yield from ([*base, alias.name][0].split(".")[0] for alias in node.names)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            assert not ast.unparse(node).split()[1].startswith("cloudradar"), path


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_those_below_it(folder):
    found = {name for path in (ROOT / folder).rglob("*.py") for name in imported_folders(path)}
    assert folder in found
    assert found - {folder} <= MAY_IMPORT[folder]


def test_every_package_is_in_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    paths = [path for folder in (*MAY_IMPORT, "configs") for path in (ROOT / folder).rglob("*.py")]
    assert {".".join(("cloudradar", *path.relative_to(ROOT).parts[:-1])) for path in paths} == set(
        listed
    )
