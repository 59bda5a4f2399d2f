"""The site that `make docs` builds.

The pages are plain Markdown, which reads well in any viewer. What only Sphinx needs is added here
as they are read: the README becomes the front page, its table of pages the menu, the tutorial a
notebook, and the list of packages their API.
"""

import logging
import re
from importlib.metadata import version as installed_version
from pathlib import Path
from typing import Any

from docutils import nodes
from jupyter_client.manager import KernelManager
from math_core import LatexError, LatexToMathML
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger
from sphinx.writers.html5 import HTML5Translator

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

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # It would turn the two hyphens of a flag into a dash.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_show_tb = True
nb_execution_timeout = 300
nb_merge_streams = True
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
    return text.replace("](docs/", "](").replace("](results/", "](../results/")


def notebook(text: str) -> str:
    return NOTEBOOK + text.replace("```python", "```{code-cell} ipython3") + DOWNLOAD


def with_docstrings(text: str) -> str:
    for package in re.findall(r"^\| `(cloudradar[\w.]+)` ", text, re.M):
        text += f"\n## `{package}`\n\n```{{eval-rst}}\n.. automodule:: {package}\n```\n"
    return text


def complete_page(_: Sphinx, name: str, source: list[str]) -> None:
    complete = {"index": front_page, "tutorial": notebook, "api": with_docstrings}.get(name, str)
    source[0] = complete(source[0])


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
        mathml = LatexToMathML().convert_with_local_state(node.astext(), displaystyle=apart)
        page.body.append(f'<div class="equation">{mathml}</div>' if apart else mathml)
    except LatexError as error:
        getLogger(__name__).warning(str(error), location=node)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", escape_mathematics)
    app.connect("autodoc-process-signature", without_constructor)
