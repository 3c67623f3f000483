"""The command line: parse, call the library, print.

Each command imports the library when it runs, so that `--help` does not wait for Numba or pandas.
"""

import atexit
import contextlib
import gc
import io
import logging
import os
import shutil
import sys
from collections.abc import Callable
from typing import Annotated, NoReturn

import typer

import expedition
from expedition.cli import changes, comparing, forecast, inspecting, kinds, plotting, show, sweep, trials
from expedition.cli.options import with_reading
from expedition.cli.printing import spinner
from expedition.support import waiting
from expedition.support.errors import ExpeditionError, FaultError, notes
from expedition.support.showing import shell
from expedition.support.showing.visible import printable

COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Learn from a text or a log": [trials.run, trials.resume, sweep.command()],
    "Look at what a trial learned": [
        inspecting.explore, inspecting.concepts, show.show, show.concordance, kinds.kinds, inspecting.graph,
    ],
    "Use what it learned": [inspecting.extract, inspecting.segment, inspecting.evaluate, inspecting.export],
    "Track probabilities and change": [
        comparing.compare, changes.changes, forecast.forecast, comparing.synth, comparing.reproduce,
    ],
}  # fmt: skip

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
for heading, commands in COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=heading)(with_reading(command))
app.add_typer(plotting.app, name="plot", rich_help_panel="Look at what a trial learned")


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Study how a learner grows concepts from text, and tracks changing probabilities. Start with `expedition run`."""
    if version or context.invoked_subcommand is None:
        print(f"expedition {expedition.__version__}" if version else context.get_help())
        raise typer.Exit


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # `sys.stderr` is looked up each time, because a progress bar puts its own in place.
        print(printable(record.getMessage()), file=sys.stderr)


def _program() -> list[str]:
    """How we were started, since `expedition` may not be on the path."""
    if script := os.environ.get("EXPEDITION_COMMAND"):
        return [script]
    if os.path.basename(sys.argv[0]) == "__main__.py":
        return [sys.executable, "-m", "expedition"]
    found = shutil.which("expedition")
    return ["expedition" if found and os.path.dirname(found) == os.path.dirname(sys.argv[0]) else sys.argv[0]]


def main(arguments: list[str] | None = None) -> NoReturn:
    if arguments is None:
        shell.program = _program()
        waiting.display = spinner
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write a file or a pipe in its code page, which has no ␣.
            as_it_is = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if as_it_is else "utf-8", errors="backslashreplace")
    # Looking for garbage among the libraries' objects, as they load and at exit, is a third of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    notes.addHandler(handler := _Notes())
    level = notes.level
    notes.setLevel(logging.INFO)
    try:
        # On Windows, Typer would expand *, ~, $$ and %% in concepts too. We expand them in paths ourselves.
        status = app(arguments, prog_name="expedition", standalone_mode=False, windows_expand_args=False)
        sys.stdout.flush()
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except BrokenPipeError:  # As in `| head`. Python would try the pipe again as it exits.
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 141
    except Exception as error:
        print(f"error: {printable(_explain(error))}", file=sys.stderr)
        status = 2
    finally:
        notes.removeHandler(handler)
        notes.setLevel(level)
    sys.exit(status or 0)


def _explain(error: Exception) -> str:
    """One line for an error that is the user's to mend. Any other is our fault, and keeps its traceback."""
    if isinstance(error, ExpeditionError):
        return str(error)
    if isinstance(error, FaultError):
        return f"{error}. This is a fault in Expedition, so please report it; a run keeps its last checkpoint"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if isinstance(error, MemoryError):
        return "out of memory: ask for less at once"
    if hasattr(error, "format_message"):  # A usage error, whose class Typer does not export.
        command = getattr(getattr(error, "ctx", None), "command_path", "expedition")
        return f"{' '.join(error.format_message().split())} See `{command} --help`."
    raise error
