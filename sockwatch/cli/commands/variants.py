"""`sockwatch variants`: the user variants method, model by model."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sockwatch.cli.options.common import ConfigOption, DomainOption, JsonOption, StateOption

if TYPE_CHECKING:
    from streams.config import Config
    from streams.link.view import DomainView

Models = Annotated[
    list[str] | None,
    typer.Option(
        "--models",
        metavar="M,M...",
        help="Models to add up: comments, tags, attitude, hour, attributes, attribute:NAME, item-words, "
        "item-tags, crowd, crowd-weighted, semantic. Default: those of comments, tags, attitude, hour, "
        "attributes and crowd that most accounts have data for.",
    ),
]
Metric = Annotated[str | None, typer.Option(metavar="cosine|euclidean", help="Default: euclidean.")]
Visibility = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Events an account needs to be a candidate.")
]
Epsilon = Annotated[
    float | None, typer.Option(metavar="E", help="Accounts more similar than this cannot be told apart.")
]
Level = Annotated[int | None, typer.Option(metavar="L", help="The level of the semantic tree.")]
WordNet = Annotated[str | None, typer.Option(metavar="DIR", help="A WordNet directory, for semantic.")]
Top = Annotated[int, typer.Option(metavar="K", min=1, help="How many candidates to list.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Find an account's variants by behaviour: hours, tags, ratings and items.", no_args_is_help=True
    )
    for command in (top, check, accuracy):
        group.command()(command)
    app.add_typer(group, name="variants")


def top(
    accounts: Annotated[list[str], typer.Argument(metavar="ACCOUNT...")],
    state: StateOption,
    domain: DomainOption = None,
    top: Top = 10,
    models: Models = None,
    metric: Metric = None,
    visibility: Visibility = None,
    level: Level = None,
    wordnet: WordNet = None,
    config: ConfigOption = None,
    json: JsonOption = False,
) -> None:
    """List each account's likeliest variants, with each model's similarity."""
    from sockwatch.api.variants import find_variants
    from sockwatch.cli.terminal import note, plain, print_json, print_table

    chosen = {"metric": metric, "visibility": visibility, "level": level, "wordnet": wordnet}
    with _domain(state, domain, config, models, chosen, accounts) as (view, settings):
        found = find_variants(view, accounts, top, settings)
    for account, variants in found.items():
        if json:
            print_json({"account": account, "matches": variants})
        elif variants:
            rows = [(variant.account, variant.score, *variant.models.values()) for variant in variants]
            print_table(["account", "score", *variants[0].models], rows, f"Variants of {account}")
        else:
            note(f"No visible account has anything in common with {plain(account)}.")


def check(
    state: StateOption,
    domain: DomainOption = None,
    models: Models = None,
    metric: Metric = None,
    visibility: Visibility = None,
    epsilon: Epsilon = None,
    theta: Annotated[
        float | None, typer.Option(metavar="T", help="The share of such accounts that is tolerated.")
    ] = None,
    level: Level = None,
    wordnet: WordNet = None,
    config: ConfigOption = None,
    json: JsonOption = False,
) -> None:
    """Say how many accounts are visible, and whether they can be told apart."""
    from sockwatch.api.variants import identifiability
    from sockwatch.cli.terminal import plain, print_json

    chosen = {"metric": metric, "visibility": visibility, "level": level, "wordnet": wordnet}
    with _domain(state, domain, config, models, chosen | {"epsilon": epsilon, "theta": theta}) as opened:
        found = identifiability(*opened)
    if json:
        print_json(found)
        return
    print(
        f"Visible: {found.visible:,} of {found.accounts:,} accounts have {found.visibility} or more events."
    )
    print(
        f"{'Distinguishable' if found.distinguishable else 'Not distinguishable'}: "
        f"{found.alike_accounts:.1%} of {found.compared:,} accounts have another more similar than "
        f"{found.epsilon:g}, and {found.theta:.1%} may. "
        f"Of their pairs, {found.alike_pairs:.3%} are that similar."
    )
    print(f"Models: {plain(', '.join(found.models))}")


def accuracy(
    state: StateOption,
    domain: DomainOption = None,
    top: Top = 10,
    repeats: Annotated[int, typer.Option(metavar="N", min=1, max=100, help="Random splits to average.")] = 5,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes the splits.")] = 0,
    models: Models = None,
    metric: Metric = None,
    visibility: Visibility = None,
    epsilon: Epsilon = None,
    level: Level = None,
    wordnet: WordNet = None,
    config: ConfigOption = None,
    json: JsonOption = False,
) -> None:
    """Split accounts into random halves, and say how often each model matches them up."""
    from sockwatch.api.variants import variant_accuracy
    from sockwatch.cli.terminal import print_json, print_table

    chosen = {"metric": metric, "visibility": visibility, "level": level, "wordnet": wordnet}
    with _domain(state, domain, config, models, chosen | {"epsilon": epsilon}) as (view, settings):
        results = variant_accuracy(view, settings, top, repeats, seed)
    if json:
        for result in results:
            print_json(result)
    else:
        rows = [(result.model, result.exact, result.top_k) for result in results]
        print_table(
            ["model", "first", f"top {top}"], rows, f"Random halves of {results[0].accounts:,} accounts"
        )


@contextmanager
def _domain(
    state: Path,
    domain: str | None,
    config: Path | None,
    models: list[str] | None,
    chosen: Mapping[str, object],
    accounts: Sequence[str] = (),
) -> Iterator[tuple["DomainView", "Config"]]:
    """The domain, and the config with the options that were given laid over it."""
    from sockwatch.api.state import State
    from sockwatch.api.variants import with_variants
    from streams.config import load_config

    given = {name: value for name, value in chosen.items() if value is not None}
    if models:
        given["models"] = [name.strip() for listed in models for name in listed.split(",")]
    settings = with_variants(load_config(config, state=state), **given)
    with State(state, settings) as opened:
        yield opened.domain(domain, accounts), settings
