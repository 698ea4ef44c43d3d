"""`sockwatch evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sockwatch.cli.options.common import ConfigOption, ModelOption
from sockwatch.cli.options.input import FilesArgument, InputOptions, with_input_options

if TYPE_CHECKING:
    from sockwatch.api.evaluation.report import Evaluation


def register(app: typer.Typer) -> None:
    app.command("evaluate")(with_input_options(evaluate_files))


def evaluate_files(
    files: FilesArgument,
    groups: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Accounts known to be one person's: a table of account and group, or JSON lists. "
            "Default: plant cases.",
        ),
    ] = None,
    share: Annotated[float, typer.Option(metavar="S", help="The share of accounts to plant cases in.")] = 0.1,
    seed: Annotated[int, typer.Option(metavar="N", help="Chooses the planted cases.")] = 0,
    posts: Annotated[
        list[int],
        typer.Option(metavar="N", help="Rank matches after this many posts. Repeat it; each is a replay."),
    ] = [20],  # noqa: B006
    threshold: Annotated[
        list[float],
        typer.Option(metavar="P", help="Replay at this threshold as well as the configured one. Repeat it."),
    ] = [0.5],  # noqa: B006
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a page with plots.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")] = False,
    model: ModelOption = None,
    config: ConfigOption = None,
    *,
    reading: InputOptions,
) -> None:
    """Measure how well the detector works on your own log.

    It plants cases by splitting and merging accounts, or takes known groups, and replays the log three times.
    """
    from msgspec import structs

    from sockwatch.api.evaluation.evaluating import evaluate
    from sockwatch.api.evaluation.page import check_destination, write_page
    from sockwatch.cli.attended import attended
    from sockwatch.cli.terminal import note, print_json
    from streams.config import load_config

    settings = load_config(config)
    if html:
        check_destination(html, filter(None, (*files, groups, config, model, reading.items)))
    with attended() as attendant:
        result = evaluate(
            files,
            groups=groups,
            share=share,
            seed=seed,
            posts=posts,
            thresholds=threshold,
            config=structs.replace(settings, input=reading.over(settings.input)),
            model=model,
            on_progress=attendant.show_or_exit,
        )
    for line in result.notes:
        note(line)
    try:
        (print_json if as_json else print_tables)(result)
    finally:
        # Minutes of work are not lost to a closed pipe.
        if html:
            write_page(result, html)
            note(f"Wrote {html}.")


def print_tables(result: "Evaluation") -> None:
    from sockwatch.api.evaluation.tables import introduction, tables
    from sockwatch.cli.terminal import console, print_table

    out = console()
    out.print("\n".join(introduction(result)))
    for table in tables(result).values():
        if table.rows:
            out.print()
            print_table(table.columns, table.rows, table.title)
            out.print(table.note, style="dim")
