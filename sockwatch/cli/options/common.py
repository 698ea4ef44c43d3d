"""Options that mean the same in every command that takes them."""

from pathlib import Path
from typing import Annotated

import typer

StateOption = Annotated[Path, typer.Option("--state", metavar="DIR", help="The state directory.")]
ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="A TOML config file. Default: $SOCKWATCH_CONFIG, if set."),
]
DomainOption = Annotated[
    str | None,
    typer.Option("--domain", metavar="D", help="The domain; needed only when the state has several."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON Lines.")]
ModelOption = Annotated[
    Path | None,
    typer.Option("--model", metavar="FILE", help="A newcomer model made by `sockwatch train newcomer`."),
]
AlertsOption = Annotated[
    str,
    typer.Option("--alerts", metavar="FILE|-", help="Where alerts go, as JSON Lines; - is standard output."),
]
LeadsOption = Annotated[
    str | None,
    typer.Option("--leads", metavar="FILE", help="Where leads go: links too uncertain for an alert."),
]
RejectsOption = Annotated[
    Path | None,
    typer.Option(
        "--rejects",
        metavar="FILE",
        help="Where unusable events go, with place and cause. Default: rejects.jsonl in the state directory.",
    ),
]
