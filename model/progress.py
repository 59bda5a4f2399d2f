"""Progress bars, for a terminal and for a notebook."""

import html
import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


def progress_bar(is_wanted: bool, items: Iterable[Any] | None = None, **options: Any) -> tqdm:
    """It leaves nothing behind, and is silent in a pipe or a file. `options` are tqdm's."""
    if is_wanted and _is_notebook():
        return _NotebookBar(items, **{"delay": 0.5, "mininterval": 0.25, "gui": True} | options)
    return tqdm(items, leave=False, disable=None if is_wanted else True, **options)


def _is_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return bool(ipython) and hasattr(ipython.get_ipython(), "kernel")


class _NotebookBar(tqdm):
    """Plain HTML, since tqdm's own needs ipywidgets and leaves a dead widget in a saved file."""

    _output: Any = None

    def display(self, *_: Any, **__: Any) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        words = self.format_meter(**{**self.format_dict, "ncols": 0})
        share = f' value="{self.n}" max="{self.total}"' if self.total else ""
        shown = {"text/html": f"<progress{share}></progress> {html.escape(words)}"}
        if self._output:
            self._output.update(shown | {"text/plain": words}, raw=True)
        else:
            show = sys.modules["IPython.display"].display
            self._output = show(shown | {"text/plain": words}, raw=True, display_id=True)

    def clear(self, *_: Any, **__: Any) -> None:
        """Printed text goes below it, and needs no room made."""

    def close(self) -> None:
        super().close()
        if output := vars(self).pop("_output", None):
            output.update({"text/html": "", "text/plain": ""}, raw=True)
