"""The `sockwatch` command: every module of `sockwatch.cli.commands` adds its own subcommands."""

import gc
import os
import pkgutil
import signal
import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from sockwatch.cli import commands
from sockwatch.cli.help import CommandsByTask, WholeSummaries
from sockwatch.cli.terminal import note
from sockwatch.import_path import prefer_own

_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000


def build() -> typer.Typer:
    app = typer.Typer(
        name="sockwatch",
        help="Ban someone, and hear when they come back: find ban evaders, sockpuppets and shared accounts "
        "in a stream of events. To see it work, run `sockwatch demo`.",
        cls=CommandsByTask,
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        # Rich would double the time `--help` takes, and its tracebacks can show secrets and posts.
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        if register := getattr(import_module(f"{commands.__name__}.{module.name}"), "register", None):
            register(app)
    for group in app.registered_groups:
        group.cls = WholeSummaries
    return app


def main() -> None:
    prefer_own()
    from detectors.errors import SockwatchError

    # The matrices are small, and idle BLAS threads spin on a core that another stage needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The stages make millions of records and next to no cycles.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    try:
        build()(prog_name="sockwatch")
    except SockwatchError as error:
        _fail(str(error))
    except BrokenPipeError:
        # The reader has what it wanted, as in `| head`. Python would complain again as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(128 + signal.SIGPIPE)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
    finally:
        gc.freeze()  # or the exit would walk Numba's many objects several times


def _fail(message: str) -> NoReturn:
    note(f"sockwatch: {message}")
    sys.exit(1)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"sockwatch {version('sockwatch')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Declares the options that come before the subcommand."""
