"""Options shared by `train naturalness` and the `naturalness` commands. Each overrides a setting."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from streams.config import Config
    from streams.link.view import DomainView

# Repeats of the settings' types, whose module `--help` should not have to load.
Penalty = Literal["simple", "linear", "logarithmic", "exponential", "power"]
Combination = Literal["tree", "average"]

MajorityOption = Annotated[
    float | None, typer.Option(metavar="SHARE", min=0.5, max=1, help="The share that makes a trait natural.")
]
AssessWithinOption = Annotated[
    float | None,
    typer.Option(metavar="SHARE", help="Look inside a profile that this share of personae keep."),
]
PenaltyOption = Annotated[Penalty | None, typer.Option(help="How a penalty grows with agreement.")]
CombineOption = Annotated[Combination | None, typer.Option(help="Up the tree, or one mean of all traits.")]
TemplatesOption = Annotated[
    int | None, typer.Option(metavar="K", help="Kinds of persona to find by k-means.")
]


@contextmanager
def open_domain(
    state: Path, domain: str | None, config: Path | None, **changes: object
) -> Iterator[tuple["DomainView", "Config"]]:
    from sockwatch.api.naturalness import with_naturalness
    from sockwatch.api.state import State

    with State(state, config) as opened:
        yield opened.domain(domain), with_naturalness(opened.config, **changes)
