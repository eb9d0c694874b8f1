"""The `planner` command: its sub-commands, and how each way of failing is told."""

import atexit
import gc
import io
import os
import sys
import threading
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

from planner import __version__
from planner.cli import fit
from planner.cli.check import check
from planner.cli.compare import compare
from planner.cli.follow import follow
from planner.cli.hedge import hedge
from planner.cli.init import init
from planner.cli.output import typed
from planner.cli.reproduce import reproduce
from planner.cli.run import run
from planner.cli.schema import schema
from planner.cli.sweep import sweep
from planner.cli.value import value
from planner.errors import InfeasibleError, PlannerError

INTERRUPTED = 130

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (init, check, value, run, follow, compare, hedge, sweep, schema, reproduce):
    app.command()(command)
app.add_typer(fit.app, name="fit")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"planner {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
def _planner(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Plan an energy transition: which sites to convert, what to build and fund, and when.

    Start with `planner init`, which lists the models that are ready to run, or from your own list of
    sites with `planner init --from LIST DIR`.
    """


def main(arguments: list[str] | None = None) -> NoReturn:
    """Run the command line and exit. With PLANNER_DEBUG set, an unforeseen error shows its traceback."""
    if arguments is None:  # the process is ours, and searching the libraries for cycles took a fifth of a short run
        gc.set_threshold(500_000)
        atexit.register(gc.freeze)
        os.environ["OPENBLAS_NUM_THREADS"] = "1"  # every run uses one, so no pool need be started
        if not any(word.startswith("--cluster") for word in sys.argv):
            sys.modules["dask"] = None  # type: ignore[assignment]  # or Pint imports it, for a tenth of a short run
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="planner")
    except SystemExit as stop:
        if stop.code != INTERRUPTED:
            raise
        _interrupted()
    except KeyboardInterrupt:
        _interrupted()
    except PlannerError as error:
        _fail(explain(error), error.exit_status)
    except MemoryError:
        _fail(["Error: out of memory; try fewer sites, years or steps, or a larger machine"], 1)
    except Exception as error:
        if isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):  # as while a compiled library loads
            _interrupted()
        if os.environ.get("PLANNER_DEBUG"):
            raise
        hint = "This is a fault in the planner. Run again with PLANNER_DEBUG=1 for the details to report."
        _fail([f"Error: {error}"] if isinstance(error, OSError) else [f"{type(error).__name__}: {error}", hint], 1)
    sys.exit(0)


def explain(error: PlannerError) -> list[str]:
    """The lines that tell the user of `error`."""
    if not isinstance(error, InfeasibleError):
        return f"Error: {error}".split("\n")
    from planner.inputs.overrides import format_value

    lines = error.reason.split("\n")
    if error.changes and not error.reason.endswith(":"):
        lines.append("Any one of these changes would do:" if len(error.changes) > 1 else "This change would do:")
    for change in error.changes:
        settings = [typed("--set", f"{key}={format_value(setting)}") for key, setting in change.overrides.items()]
        lines += [f"- {change.text}", *([f"    {' '.join(settings)}"] if settings else [])]
    return lines


def _fail(lines: list[str], status: int) -> NoReturn:
    from planner.reports.text import printable

    print(*map(printable, lines), sep="\n", file=sys.stderr)
    sys.exit(status)


def _interrupted() -> NoReturn:
    print("Interrupted.", file=sys.stderr, flush=True)
    if threading.active_count() > 1:  # a solver that is still running would delay or crash the interpreter's shutdown
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(INTERRUPTED)
    sys.exit(INTERRUPTED)
