"""The `cloudradar` command: its subcommands, and how a failure reaches the user."""

import gc
import os
import sys
import warnings
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from ..model.errors import InputError
from ..model.text.wording import on_the_command_line
from . import editing, planning, reading, reproducing, simulating, studying, tracking

COMMANDS = [
    simulating.run,
    simulating.summary,
    tracking.track,
    simulating.design,
    planning.coverage,
    planning.place,
    planning.size,
    studying.compare,
    studying.sweep,
    reading.report,
    reading.export,
    reproducing.reproduce,
    simulating.init,
    editing.schema,
]

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _fail(message: object, status: int) -> NoReturn:
    print(message, file=sys.stderr)
    raise typer.Exit(status)


def _load_simulator() -> None:
    """Its modules never become garbage, and searching them for it takes a fifth of a short run."""
    if "cloudradar.sim.running.runner" not in sys.modules:
        gc.disable()
        import_module("..sim.running.runner", __package__)
        gc.freeze()
        gc.enable()


def _reporting_failures(command: Callable[..., None]) -> Callable[..., None]:
    """Bad input exits with 2, a failing system with 1, and a signal with 128 plus its number."""

    @wraps(command)
    def guarded(*arguments: Any, **options: Any) -> None:
        try:
            _load_simulator()
            with on_the_command_line():
                command(*arguments, **options)
        except InputError as error:
            _fail(f"error: {error}", 2)
        except BrokenPipeError:
            raise
        except OSError as error:
            is_bad_path = isinstance(
                error,
                FileNotFoundError
                | FileExistsError
                | IsADirectoryError
                | NotADirectoryError
                | PermissionError,
            )
            where = f"{error.filename}: " if error.filename else ""
            _fail(f"error: {where}{error.strerror or error}", 2 if is_bad_path else 1)
        except KeyboardInterrupt as stop:
            _fail(str(stop) or "stopped", 128 + getattr(stop, "signal_number", 2))

    return guarded


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("cloudradar-sim"))
        raise typer.Exit


@app.callback()
def _about(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate multistatic cloud radar networks. Start with: cloudradar run paper_cf"""


for _command in COMMANDS:
    app.command()(_reporting_failures(_command))


def main() -> None:
    # Before NumPy loads, so that it doesn't start threads that every run would then idle.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # pyright: ignore[reportAttributeAccessIssue]
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    app(prog_name="cloudradar")
