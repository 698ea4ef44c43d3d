"""`sockwatch reviewers`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from detectors.errors import SockwatchError
from sockwatch.cli.options.common import ConfigOption

if TYPE_CHECKING:
    from sockwatch.console.reviewers import Reviewers

Name = Annotated[str, typer.Argument(metavar="NAME", help="As verdicts and the audit log will show it.")]
State = Annotated[
    Path | None,
    typer.Option("--state", metavar="DIR", help="The state directory, unless console.reviewers_file is set."),
]


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Say who may use the console.", no_args_is_help=True, rich_markup_mode=None)
    group.command()(add)
    group.command("list")(list_)
    group.command()(revoke)
    app.add_typer(group, name="reviewers")


def add(
    name: Name,
    role: Annotated[
        Literal["read", "review", "administer"],
        typer.Option(help="To read; also to give verdicts; also to add and revoke reviewers."),
    ] = "review",
    token: Annotated[bool, typer.Option(help="Someone who comes by a sign-in proxy needs none.")] = True,
    state: State = None,
    config: ConfigOption = None,
) -> None:
    """Add a reviewer, and print their token.

    It replaces any earlier role and token of that name.
    """
    from sockwatch.cli.terminal import note

    if made := _reviewers(state, config).add(name, role, token):
        note("Give them this token. It cannot be shown again.")
        print(made)


def list_(state: State = None, config: ConfigOption = None) -> None:
    """Print each reviewer's name, role and access."""
    for reviewer in _reviewers(state, config).all():
        access = "revoked" if reviewer.revoked else "token" if reviewer.token_sha256 else "proxy"
        print(reviewer.name, reviewer.role, access, reviewer.revoked or reviewer.added, sep="\t")


def revoke(name: Name, state: State = None, config: ConfigOption = None) -> None:
    """End a reviewer's access and sessions at once."""
    _reviewers(state, config).revoke(name)


def _reviewers(state: Path | None, config: Path | None) -> "Reviewers":
    from sockwatch.console.reviewers import Reviewers
    from state.directory import StateDirectory
    from streams.config import load_config

    settings = load_config(config).console
    if state is None and not settings.reviewers_file:
        raise SockwatchError("name a state with --state DIR, or set console.reviewers_file")
    return Reviewers(settings, StateDirectory(state, read_only=True).path if state else Path())
