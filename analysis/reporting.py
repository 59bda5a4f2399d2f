"""One self-contained HTML page for a log, a comparison or a sweep."""

import os

from .log import LogLike, as_log
from .outputs import checked_output, writing
from .pages.run import run_page


def report(
    source: LogLike, output: str | os.PathLike[str], *, overwrite: bool = False
) -> dict[str, str]:
    path = checked_output(output, (".html", ".htm"), overwrite)
    page, verdict = run_page(as_log(source))
    with writing(path) as file:
        file.write(page.encode(errors="replace"))
    return {"path": str(path), "verdict": verdict}
