"""The options that `verdict` and `erase` share."""

from pathlib import Path
from typing import Annotated

import typer

STILL_WAITING = "The process that holds the state is busy: this takes effect at its next commit."

EmbeddedOption = Annotated[
    Path | None,
    typer.Option("--state", metavar="DIR", help="Apply it to the state of a replay, running or not."),
]
EventDomainOption = Annotated[
    str | None,
    typer.Option("--domain", metavar="D", help="Default: the state's only one, or with --brokers 'default'."),
]
