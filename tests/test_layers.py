"""The source as written: imports run one way, and every key that a message names exists."""

import ast
import graphlib
import re
import tomllib
from functools import cache

import pytest
from places import ROOT

from cloudradar.sim.scenario.schema import Settings

MAY_IMPORT = {
    "model": set(),
    "optimizers": {"model"},
    "world": {"model"},
    "nodes": {"model", "optimizers", "world"},
    "sim": {"model", "optimizers", "world", "nodes"},
    "analysis": {"model", "sim"},
    "cli": {"model", "optimizers", "world", "nodes", "sim", "analysis"},
}
ORDERS = {
    "sim": ["files", "plugins", "scenario", "log", "building", "planning", "running", "sweep"],
    "analysis": [
        *("writing", "reading", "metrics", "log", "tracking", "studies", "opening"),
        *("plots", "comparing", "sweeping", "exports", "planning", "paper", "pages"),
    ],
}
"""Each imports only those before it."""


def name_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return parts[:-1] if parts[-1] == "__init__" else parts


MODULES = {name_of(path): path for folder in MAY_IMPORT for path in (ROOT / folder).rglob("*.py")}


@cache
def parsed(module):
    """Its import statements, and its strings of several words, but for docstrings."""
    imports, sentences = [], []
    nodes = [ast.parse(MODULES[module].read_text(encoding="utf-8"))]
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            imports.append(node)
        elif isinstance(node, ast.Constant):
            sentences += [node.value] * (isinstance(node.value, str) and " " in node.value)
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            continue
        elif not isinstance(node, ast.Name):
            nodes += ast.iter_child_nodes(node)
    return imports, sentences


@cache
def imports_of(module):
    """Those inside functions, and those for type checkers, count too."""
    path, found = MODULES[module], set()
    package = path.relative_to(ROOT).parts[:-1]
    for node in parsed(module)[0]:
        if isinstance(node, ast.ImportFrom) and node.level:
            base = package[: len(package) + 1 - node.level]
            base += tuple(node.module.split(".") if node.module else ())
            named = [(*base, alias.name) for alias in node.names]
            found |= {each if each in MODULES else base for each in named}
        else:
            assert not ast.unparse(node).split()[1].startswith("cloudradar"), path
    assert found <= MODULES.keys(), path
    return found


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_those_below_it(folder):
    found = {other[0] for module in MODULES if module[0] == folder for other in imports_of(module)}
    assert folder in found
    assert found - {folder} <= MAY_IMPORT[folder]


@pytest.mark.parametrize("folder", ORDERS)
def test_a_folders_parts_each_import_only_those_before_them(folder):
    order = ORDERS[folder]
    inside = [module for module in MODULES if module[0] == folder and module[1:]]
    assert {module[1] for module in inside} == set(order)
    upward = [
        f"{'.'.join(module)} imports {'.'.join(other)}"
        for module in inside
        for other in imports_of(module)
        if other[0] == folder and (not other[1:] or order.index(other[1]) > order.index(module[1]))
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    # A circle raises an error that lists its modules.
    order = graphlib.TopologicalSorter({each: imports_of(each) for each in MODULES}).static_order()
    assert set(order) == MODULES.keys()


def test_every_key_that_a_message_names_exists():
    schema, known = Settings.model_json_schema(), set()
    for table, about in schema["properties"].items():
        for model in re.findall(r"\$defs/(\w+)", str(about)):
            known |= {f"{table}.{key}" for key in schema["$defs"][model]["properties"]}
    tables = "|".join({key.split(".")[0] for key in known})
    sentences = [text for module in MODULES for text in parsed(module)[1]]
    # One that ends a string may go on with a value in braces.
    named = {
        key
        for text in sentences
        for key in re.findall(rf"(?<![\w.])(?:{tables})\.[a-z][a-z_0-9]+(?=\W)", text)
    }
    assert len(named) > 50 and named - known == {"log.scenario"}


def test_every_package_is_in_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    paths = [*MODULES.values(), *(ROOT / "configs").rglob("*.py")]
    found = {".".join(("cloudradar", *path.relative_to(ROOT).parts[:-1])) for path in paths}
    assert found == set(listed)
