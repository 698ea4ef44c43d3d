"""`sockwatch lpa`"""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sockwatch.cli.options.common import ConfigOption, DomainOption, JsonOption

if TYPE_CHECKING:
    from detectors.lpa.analysis import Analysis

# More would scroll for minutes, and the paper's rule can flag millions.
_TABLE_PAIRS = 200


class Show(StrEnum):
    distances = "distances"
    signatures = "signatures"
    nearest = "nearest"
    pairs = "pairs"
    map = "map"


def register(app: typer.Typer) -> None:
    app.command()(lpa)


def lpa(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...",
            help="Tables of entity, element and count; or text files and folders of them.",
        ),
    ] = None,
    state: Annotated[Path | None, typer.Option(metavar="DIR", help="Analyse this state's accounts.")] = None,
    show: Annotated[Show, typer.Option(help="What to print.")] = Show.distances,
    entity: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Print only this entity. Repeat it.")
    ] = None,
    top: Annotated[
        int, typer.Option(min=1, metavar="K", help="Signature entries or neighbours; least number of pairs.")
    ] = 10,
    r: Annotated[
        float, typer.Option("-r", "--r", metavar="R", help="Flag pairs closer than mean - R * std.")
    ] = 3.0,
    terms: Annotated[str | None, typer.Option(metavar="words|content|nouns", help="What to count.")] = None,
    stems: Annotated[bool | None, typer.Option("--stems/--no-stems", help="Count stems of words.")] = None,
    language: Annotated[
        str | None, typer.Option(metavar="auto|en|de", help="For --terms and --stems.")
    ] = None,
    epsilon: Annotated[
        str | None, typer.Option(metavar="vocabulary|corpus", help="The rate given to an absent element.")
    ] = None,
    columns: Annotated[
        str | None, typer.Option(metavar="ENTITY,ELEMENT[,COUNT]", help="The names of a table's columns.")
    ] = None,
    min_events: Annotated[
        int, typer.Option(min=1, metavar="N", help="With --state: skip smaller accounts.")
    ] = 1,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Default: detected.")] = None,
    delimiter: Annotated[str | None, typer.Option(metavar="C", help="Default: detected.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="point|comma", help="Settles 1,234.")] = None,
    domain: DomainOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Latent Personal Analysis: how books, accounts or any entities differ from their domain."""
    from msgspec import ValidationError, convert, structs

    from sockwatch.api.lpa import analyse_domain, analyse_files
    from sockwatch.api.state import State
    from sockwatch.cli.options.input import InputOptions
    from streams.config import load_config

    if bool(files) == (state is not None):
        raise typer.BadParameter("give either files or --state")
    loaded = load_config(config, state=state)
    settings = loaded.lpa
    for key, value in {"terms": terms, "stems": stems, "language": language, "epsilon": epsilon}.items():
        if value is not None:
            try:
                settings = convert(structs.asdict(settings) | {key: value}, type(settings))
            except ValidationError:
                raise typer.BadParameter(
                    f"{value!r} is not one of its choices", param_hint=f"--{key}"
                ) from None
    reading = InputOptions(encoding=encoding, delimiter=delimiter, decimal=decimal).over(loaded.input)
    loaded = structs.replace(loaded, lpa=settings, input=reading)

    if state is None:
        names = None if columns is None else [name.strip() for name in columns.split(",")]
        analysis = analyse_files(files or (), loaded, names)
    else:
        with State(state, loaded) as opened:
            analysis = analyse_domain(opened.domain(domain), loaded, min_events)
    chosen = list(dict.fromkeys(entity or analysis.entities))
    analysis.check(chosen)
    if show is Show.pairs:
        _print_pairs(analysis, entity, r, top, as_json)
    else:
        _print(*_rows(analysis, show, chosen, top), as_json)


def _rows(
    analysis: "Analysis", show: Show, entities: Sequence[str], top: int
) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
    from msgspec.structs import astuple

    from sockwatch.cli.terminal import note

    if show is Show.signatures:
        rows = ((name, *astuple(entry)) for name in entities for entry in analysis.signature(name)[:top])
        return ("entity", "element", "value", "used"), rows
    if show is Show.nearest:
        rows = ((name, *astuple(near)) for name in entities for near in analysis.nearest(name, top))
        return ("entity", "other", "distance"), rows
    if show is Show.map:
        layout = analysis.map()
        note("x accounts for {:.1%} of the variance, and y for {:.1%}.".format(*layout.variance))
        return ("entity", "x", "y"), ((name, *layout.points[name]) for name in entities)
    return ("entity", "kld", "l1", "cosine", "rbd"), ((n, *astuple(analysis.distances(n))) for n in entities)


def _print_pairs(analysis: "Analysis", among: list[str] | None, r: float, top: int, as_json: bool) -> None:
    from sockwatch.cli.terminal import note

    found = analysis.close_pairs(r, among, top, None if as_json else max(top, _TABLE_PAIRS))
    rows = ((a, b, distance, distance < found.threshold) for a, b, distance in found.pairs)
    _print(("entity", "other", "distance", "flagged"), rows, as_json)
    note(
        f"{found.below:,} of {found.total:,} pairs are closer than {found.threshold:.4f} "
        f"(mean {found.mean:.4f}, std {found.std:.4f}, r {r:g})."
    )
    if found.below > len(found.pairs):
        note(f"These are the closest {len(found.pairs)}; --json prints them all.")


def _print(columns: Sequence[str], rows: Iterable[Sequence[object]], as_json: bool) -> None:
    from sockwatch.cli.terminal import print_json, print_table

    if as_json:
        for row in rows:
            print_json(dict(zip(columns, row, strict=True)))
    else:
        print_table(columns, ([_cell(value) for value in row] for row in rows))


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    # A signature's values are often below the three decimals of a table.
    return f"{value: .5f}" if isinstance(value, float) else value
