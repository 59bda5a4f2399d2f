"""The site that `make docs` builds.

The pages are plain Markdown, which reads well in any viewer. What only Sphinx needs is added here
as they are read: the README becomes the front page, its table of pages the menu, and the tutorial a
notebook. The commands' help and the API's signatures come from the code.
"""

import ast
import logging
import os
import re
from importlib import import_module
from importlib.metadata import version as installed_version
from inspect import isfunction
from pathlib import Path
from typing import Any

import typer
from docutils import nodes
from jupyter_client.manager import KernelManager
from math_core import LatexError, LatexToMathML
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger
from sphinx.writers.html5 import HTML5Translator

from cloudradar.cli.main import app as command_line

project = "cloudradar"
release = installed_version("cloudradar-sim")
extensions = ["myst_nb", "sphinx.ext.autodoc"]

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 4
smartquotes = False  # It would turn the two hyphens of a flag into a dash.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_show_tb = True
nb_execution_timeout = 300
nb_merge_streams = True
os.environ.pop("MPLBACKEND", None)  # With any backend but its own, a notebook shows no figure.
KernelManager.transport_encryption = "auto"  # A kernel warns without it, even on loopback.
logging.getLogger("traitlets").setLevel(logging.WARNING)

default_role = "code"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # Aliases would be spelled out. Docstrings give shapes and units.
autodoc_default_options = {
    "members": True,
    "undoc-members": True,
    "no-value": True,
    "inherited-members": "object, BaseException, Protocol",
}
add_module_names = False


README = Path(__file__).parents[1] / "README.md"
API = Path(__file__).with_name("api.md")
BUILT_BY_USERS = (".Design", ".PaperSolver", ".RicianLaw")
NOTEBOOK = "---\nfile_format: mystnb\nkernelspec:\n  name: python3\n---\n"
DOWNLOAD = "\nThis page is also {nb-download}`a notebook <tutorial.ipynb>`.\n"


def front_page(_: str) -> str:
    text = README.read_text(encoding="utf-8")
    for part, links in re.findall(r"^\| ([\w -]+) \| (.*) \|$", text.split("## Manual")[1], re.M):
        if pages := re.findall(r"\]\(docs/([\w/-]+)\.md\)", links):
            text += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {part}", *pages, "```\n"])
    # Files outside docs/ are no pages of the site.
    text = re.sub(r"\[([^]]+)\]\([A-Z]+\.\w+\)", r"\1", text)
    return text.replace("](docs/", "](").replace('src="results/', 'src="../results/')


def notebook(text: str, options: str = "") -> str:
    return NOTEBOOK + text.replace("```python\n", f"```{{code-cell}} ipython3\n{options}")


def tutorial(text: str) -> str:
    return notebook(text) + DOWNLOAD


def public_names(package: str) -> str:
    """Functions first, since a class's many fields would bury them."""
    module = import_module(package)
    functions = [name for name in module.__all__ if isfunction(getattr(module, name))]
    lines = [f".. module:: {package}"]
    lines += (f".. autofunction:: {name}" for name in functions)
    lines += (f".. autoclass:: {name}" for name in module.__all__ if name not in functions)
    return "\n\n".join(["\n```{eval-rst}", *lines, "```\n\n"])


def with_docstrings(text: str) -> str:
    """Each package's section ends with its names. The examples are run, and their output hidden."""
    section = re.compile(r"^## `([\w.]+)`\n.*?(?=^## |\Z)", re.DOTALL | re.MULTILINE)
    text = section.sub(lambda match: match[0] + public_names(match[1]), text)
    return notebook(text, ":tags: [remove-output]\n")


def with_help(text: str) -> str:
    for name, command in typer.main.get_command(command_line).commands.items():
        if f"`{name}`" not in text.partition("\n## ")[0]:
            getLogger(__name__).warning(f"commands.md doesn't list {name}")
        context = command.context_class(command, info_name=f"cloudradar {name}")
        usage = command.get_usage(context).removeprefix("Usage: ")
        text += f"\n## `{name}`\n\n{command.help}\n\n```text\n{usage}\n```\n\n"
        text += "| argument | meaning |\n| --- | --- |\n"
        for record in filter(None, (each.get_help_record(context) for each in command.params)):
            flags, meaning = record
            cells = f"`{flags}`".replace("|", r"\|"), re.sub(r"[|*_<\[$]", r"\\\g<0>", meaning)
            text += f"| {' | '.join(cells)} |\n"
    return text


COMPLETIONS = {
    "index": front_page,
    "tutorial": tutorial,
    "api": with_docstrings,
    "commands": with_help,
}


def complete_page(_: Sphinx, name: str, source: list[str]) -> None:
    if name in ("search", "genindex"):
        getLogger(__name__).warning(f"Sphinx overwrites {name}.html with its own: rename {name}.md")
    source[0] = COMPLETIONS.get(name, str)(source[0])


def add_example(_: Sphinx, kind: str, name: str, *arguments: Any) -> None:
    """Under each function, the statements of api.md that call it."""
    if kind != "function":
        return
    blocks = re.findall(r"^```py\w*\n(.*?)^```", API.read_text(encoding="utf-8"), re.S | re.M)
    code, call = "".join(blocks), ".".join(name.split(".")[-2:]) + "("
    statements = (ast.get_source_segment(code, each) or "" for each in ast.parse(code).body)
    lines = [line for each in statements if call in each for line in each.splitlines()]
    if not lines:
        getLogger(__name__).warning(f"api.md has no example of {name}")
    arguments[-1].extend(["", ".. code-block:: python", "", *(f"   {line}" for line in lines), ""])


def escape_mathematics(_: Sphinx, *arguments: Any) -> None:
    """Docstrings write |f|², which reStructuredText would take for markup."""
    lines = arguments[-1]
    lines[:] = (re.sub(r"(`[^`]*`)|[|*]", lambda m: m[1] or "\\" + m[0], line) for line in lines)


def without_constructor(_: Sphinx, kind: str, name: str, *__: Any) -> tuple[str, None] | None:
    """Users get most objects from a function, and never build them."""
    if kind in ("class", "exception") and not name.endswith(BUILT_BY_USERS):
        return "", None
    return None


def write_mathml(page: HTML5Translator, node: nodes.math | nodes.math_block) -> None:
    """Browsers set MathML themselves, so the site needs no script and no network."""
    apart = isinstance(node, nodes.math_block)
    try:
        mathml = LatexToMathML(fancy_error=False).convert_with_local_state(
            node.astext(), displaystyle=apart
        )
        page.body.append(f'<div class="equation">{mathml}</div>' if apart else mathml)
    except LatexError as error:
        getLogger(__name__).warning(str(error), location=node)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", escape_mathematics)
    app.connect("autodoc-process-docstring", add_example)
    app.connect("autodoc-process-signature", without_constructor)
