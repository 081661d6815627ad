"""The command line. Each command imports what it needs only when it runs, so `--help` answers at once."""

import gc
import os
import signal
import sys
import warnings
from typing import Any

import click

from .._util.progress import say
from .._version import __version__
from ..errors import NortaWarning
from .cases import cases
from .compile import compile_
from .complete import complete
from .fit import fit
from .rearrange import rearrange
from .report import report
from .reproduce import reproduce
from .run import run
from .sample import sample


@click.group(
    commands=[run, report, cases, reproduce, fit, sample, complete, rearrange, compile_],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="norta-bench")
def program() -> None:
    """Correlated random vectors by NORTA, and a benchmark of the ways to fit them."""


_FAILED = 1
_BAD_USAGE = 2
_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # importing SciPy and numba makes many, and almost no garbage


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    say(f"warning: {message}")


def _reason(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) or "out of memory"


def _stop_on_signals() -> None:
    """Make SIGTERM clean up as Ctrl-C does. Both must also get through when they land in one of numba's callbacks."""
    report_unraisable = sys.unraisablehook

    def raise_again(unraisable: Any) -> None:
        if not isinstance(unraisable.exc_value, KeyboardInterrupt):
            return report_unraisable(unraisable)
        import _thread
        import threading

        threading.Timer(0.05, _thread.interrupt_main).start()

    sys.unraisablehook = raise_again
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)


def _prepare_process() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Arrow's own allocator keeps the blocks of a file that it has read: over 100 MB for a large one.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    warnings.showwarning = _show_warning
    warnings.simplefilter("default", NortaWarning)
    _stop_on_signals()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


def _run() -> int:
    """Run the command, and return its exit code. Every expected failure ends in one line."""
    try:
        return program(prog_name="norta-bench", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        return _BAD_USAGE
    except click.ClickException as error:
        say(f"error: {' '.join(error.format_message().split())}")
        return error.exit_code
    except (click.Abort, KeyboardInterrupt) as error:
        if not isinstance(error.__cause__, EOFError):  # click takes that for the user's Ctrl-D
            return _INTERRUPTED
        say(f"error: a file ended too early: {error.__cause__}")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, MemoryError) as error:
        say(f"error: {_reason(error)}")
    return _FAILED


def main() -> None:
    _prepare_process()
    code = _run()
    gc.freeze()  # spares the collection of all objects at exit
    sys.exit(code)
