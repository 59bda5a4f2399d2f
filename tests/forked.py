"""Programs in processes of their own, forked from a server that has imported the simulator once.

A new interpreter takes over a second to import it. Where that start is the subject, use `spawn`.
"""

import gc
import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

COMMAND_LINE = "from cloudradar.cli.main import main; main()"
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        "cloudradar.cli.main",
        "cloudradar.sim.running.runner",
        "cloudradar.analysis.pages.report",
        "scipy.stats",
    ]
)


def start(program, *arguments, cwd):
    """As `python -c program arguments`. Gives the process, and the file of its standard error."""
    errors = tempfile.NamedTemporaryFile("r", encoding="utf-8")  # noqa: SIM115
    words = ["-c", *map(str, arguments)]
    process = _CONTEXT.Process(target=_execute, args=(program, words, Path(cwd), errors.name))
    process.start()
    return process, errors


def finish(process, errors):
    """Waits for it, and gives its exit status and its standard error."""
    with errors:
        process.join()
        return process.exitcode, errors.read()


def run(program, *arguments, cwd):
    return finish(*start(program, *arguments, cwd=cwd))


def _execute(program, words, cwd, errors):
    gc.freeze()
    gc.set_threshold(20_000)  # as in conftest.py
    os.chdir(cwd)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.dup2(os.open(errors, os.O_WRONLY), 2)
    sys.argv = words
    exec(program, {"__name__": "__main__"})
