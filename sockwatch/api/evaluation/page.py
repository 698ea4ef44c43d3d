"""An evaluation as one HTML file, with no script and nothing to fetch."""

import os
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from detectors.errors import SockwatchError
from sockwatch.api.evaluation import plots, tables
from sockwatch.api.evaluation.report import FUSED, NAMES, Evaluation


def evaluation_page(result: Evaluation) -> str:
    """The tables and plots. File names and notes, the only text taken from the log, are escaped."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    source = files("sockwatch.api.evaluation").joinpath("page.html").read_text(encoding="utf-8")
    return environment.from_string(source).render(
        result=result,
        fused=result.methods[FUSED].configured,
        names=NAMES,
        introduction=tables.introduction(result),
        tables=tables.tables(result),
        plots=plots.plots(result),
        y_ticks=plots.SHARES,
        median=tables.median,
        a_day=tables.a_day,
        dash=tables.NONE,
    )


def check_destination(path: Path, inputs: Iterable[Path | str]) -> None:
    """Refuse before the replays a place where the page could not be written, or would replace an input."""
    if path.is_dir():
        raise SockwatchError(f"{path} is a directory; name a file for the page")
    if not path.parent.is_dir():
        raise SockwatchError(f"cannot write {path}: there is no directory {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise SockwatchError(f"cannot write {path}: permission denied")
    if path.exists() and any(Path(other).exists() and path.samefile(other) for other in inputs):
        raise SockwatchError(f"{path} cannot be both an input and the page; name another")


def write_page(result: Evaluation, path: Path) -> None:
    try:
        path.write_text(evaluation_page(result), encoding="utf-8")
    except OSError as error:
        raise SockwatchError(f"cannot write {path}: {error.strerror}") from None
