"""Options shared by `train newcomer` and the `newcomers` commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from sockwatch.api.newcomers import Cohort

# Repeats of the detectors' types, whose modules are too slow to load for `--help`.
VariableSet = Literal["M1", "M2", "M3", "M4", "best"]
Algorithm = Literal["svm", "forest", "adaboost", "boosted"]

LabelsOption = Annotated[
    Path | None,
    typer.Option(
        "--labels",
        metavar="CSV",
        help="A table of account and label (1 is suspicious). Default: the stream's bans and verdicts.",
    ),
]
DomainsOption = Annotated[str | None, typer.Option("--domain", metavar="D", help="Default: all domains.")]
ReasonOption = Annotated[
    str | None, typer.Option("--ban-reason", metavar="REGEX", help="Count only bans whose reason matches.")
]
PermanentOption = Annotated[bool, typer.Option("--permanent-bans", help="Count only bans with no end.")]
VariablesOption = Annotated[
    VariableSet, typer.Option("--variables", help="The paper's four models, or ours.")
]
AlgorithmOption = Annotated[Algorithm, typer.Option("--algorithm", help="The paper's three, or ours.")]
WindowsOption = Annotated[
    list[float] | None,
    typer.Option("--window", metavar="DAYS", help="Repeat for several. Default: all that the state keeps."),
]


def read_cohort(
    state: Path,
    config: Path | None,
    labels: Path | None,
    domain: str | None,
    reason: str | None,
    permanent: bool,
) -> "Cohort":
    """The labelled newcomers, with a note of how many there are."""
    from sockwatch.api.newcomers import label_newcomers
    from sockwatch.api.state import State
    from sockwatch.cli.terminal import note

    with State(state, config) as opened:
        cohort = label_newcomers(opened, labels, domain=domain, ban_reason=reason, permanent_bans=permanent)
    source = labels or "bans and verdicts"
    note(f"{cohort.newcomers:,} newcomers, of which {cohort.suspicious:,} are suspicious by {source}")
    if cohort.unmatched:
        note(f"{cohort.unmatched:,} labelled accounts are not in the state")
    return cohort
