"""The manual's examples run, its links resolve, and its reference tables match the source.

A how-to page's `sh` and `python` blocks run in order in one empty folder, and its Python blocks
share a namespace. A block of any language whose first line is a file's name, as in `# mine.py`,
is saved under that name instead. Other blocks, such as `text`, are only shown. The tutorial is
executed by `make docs`.
"""

import os
import re
import runpy
import shlex
import sys
import tomllib
from pathlib import Path
from urllib.parse import unquote

import forked
import pytest
from places import ROOT

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
HOW_TOS = sorted((ROOT / "docs" / "how-to").glob("*.md"))
FENCED = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.DOTALL | re.MULTILINE)
FILE_NAME = re.compile(r"# ([\w-]+\.(?:py|toml|csv))\n")
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
PRELUDE = f"""
import os, pathlib, subprocess, sys
names = {{"__name__": "__main__"}}

def call_command(words):
    sys.argv[1:] = words
    try:
        {forked.COMMAND_LINE}
    except SystemExit as end:
        assert not end.code, words
"""


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks_of(page):
    for indent, language, code in FENCED.findall(page.read_text(encoding="utf-8")):
        yield language, re.sub(f"^{indent}", "", code, flags=re.MULTILINE)


def run_blocks(blocks, folder):
    """In a process of their own, since examples import modules and change their state.

    Gives what they wrote to standard error.
    """
    script = [PRELUDE, f"os.environ['PATH'] = {PATH!r}"]
    for number, (language, code) in enumerate(blocks, 1):
        if file := FILE_NAME.match(code):
            script.append(f"pathlib.Path({file[1]!r}).write_text({code!r}, encoding='utf-8')")
        elif language == "sh" and (calls := calls_in(code)):
            script += [f"call_command({words!r})" for words in calls]
        elif language == "sh":
            script.append(f"subprocess.run(['sh', '-ec', {code!r}], check=True)")
        elif language == "python":
            script.append(f"exec(compile({code!r}, 'block {number}', 'exec'), names)")
    status, errors = forked.run("\n".join(script), cwd=folder)
    assert status == 0, errors
    return errors


def calls_in(code):
    """What the shell would give to `cloudradar`, if the block has only plain calls of it."""
    lines = code.replace("\\\n", "").splitlines()
    if all(re.fullmatch(r"cloudradar ([\w ./:,=-]|'[^']*')+( #.*)?", line) for line in lines):
        return [shlex.split(line, comments=True)[1:] for line in lines]
    return None


@pytest.mark.parametrize("page", HOW_TOS, ids=name_of)
def test_a_how_to_runs(page, tmp_path):
    blocks = list(blocks_of(page))
    assert {"sh", "python"} & {language for language, _ in blocks}
    run_blocks(blocks, tmp_path)


def test_the_readmes_commands_run_without_a_warning(tmp_path):
    def ours(code):
        lines = code.replace("\\\n", "").splitlines()
        return "\n".join(line for line in lines if line.startswith("cloudradar"))

    blocks = [(kind, ours(code) if kind == "sh" else code) for kind, code in blocks_of(README)]
    printed = run_blocks([("python", "import os; os.dup2(2, 1)"), *blocks], tmp_path)
    assert "Wrote" in printed and "warning" not in printed


@pytest.mark.parametrize(
    "block",
    [("sh", "false\ntrue\n"), ("sh", "cloudradar run none\n"), ("python", "assert False\n")],
)
def test_a_failing_example_is_noticed(block, tmp_path):
    with pytest.raises(AssertionError):
        run_blocks([block], tmp_path)


def prose_of(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ +(.*)$", prose_of(page), re.MULTILINE)
    slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    repeats = [slugs[:place].count(slug) for place, slug in enumerate(slugs)]
    return {f"{slug}-{n}" if n else slug for slug, n in zip(slugs, repeats, strict=True)}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_relative_links_resolve(page):
    def resolves(link):
        file, _, anchor = unquote(link).partition("#")
        target = page.parent / file if file else page
        return target.exists() and (not anchor or anchor in anchors_of(target))

    links = re.findall(r"\]\(([^)\s]+)[^)]*\)", re.sub(r"`[^`\n]*`", "", prose_of(page)))
    assert [link for link in links if ":" not in link and not resolves(link)] == []


def test_the_reference_tables_are_up_to_date():
    pages = runpy.run_path(str(ROOT / "docs" / "update_reference.py"))["pages"]()
    for page, text in pages.items():
        assert page.read_text(encoding="utf-8") == text, "run: python docs/update_reference.py"


def test_the_citation_names_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = (ROOT / "CITATION.cff").read_text(encoding="utf-8").splitlines()
    assert f"version: {project['version']}" in lines
