"""`sockwatch naturalness`: personae against templates of natural ones."""

from pathlib import Path
from typing import Annotated

import typer

from sockwatch.cli.options.common import ConfigOption, DomainOption, JsonOption, StateOption
from sockwatch.cli.options.naturalness import (
    AssessWithinOption,
    CombineOption,
    MajorityOption,
    PenaltyOption,
    TemplatesOption,
    open_domain,
)


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Compare accounts' profiles with what is natural here.", no_args_is_help=True)
    group.command()(score)
    group.command()(template)
    app.add_typer(group, name="naturalness")


def score(
    state: StateOption,
    accounts: Annotated[list[str] | None, typer.Argument(metavar="[ACCOUNT]...")] = None,
    domain: DomainOption = None,
    template: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="From `train naturalness`. Default: the one the stream used."),
    ] = None,
    top: Annotated[int, typer.Option(metavar="K", min=1, help="Rows in the table; --json gives all.")] = 20,
    refit: Annotated[
        bool,
        typer.Option("--refit", help="Fit a template on the domain now. The next five options imply it."),
    ] = False,
    majority: MajorityOption = None,
    assess_within: AssessWithinOption = None,
    penalty: PenaltyOption = None,
    combine: CombineOption = None,
    templates: TemplatesOption = None,
    config: ConfigOption = None,
    json: JsonOption = False,
) -> None:
    """Score some accounts and name their departures, or list the least natural."""
    from heapq import nsmallest

    from sockwatch.api.naturalness import fit_naturalness, score_naturalness
    from sockwatch.cli.terminal import print_evidence, print_json, print_table
    from streams.models import load_naturalness_template

    fitting = {
        "majority": majority,
        "assess_within": assess_within,
        "penalty": penalty,
        "combine": combine,
        "templates": templates,
    }
    refit |= any(value is not None for value in fitting.values())
    if template and refit:
        raise typer.BadParameter("a template file is already fitted; give the rest to `train naturalness`")
    with open_domain(state, domain, config, **fitting) as (view, settings):
        chosen = load_naturalness_template(template, settings.naturalness) if template else None
        found = score_naturalness(view, accounts or (), fit_naturalness(view, settings) if refit else chosen)
        if json:
            for account, each in found:
                summary = {"account": account, "naturalness": each.score, "probability": each.probability}
                print_json(summary | each.detail | {"evidence": each.evidence})
        elif accounts:
            for account, each in found:
                scores = (each.detail[key] for key in ("distance_score", "paper_score", "paper_threshold"))
                columns = ("probability fake", "distance score", "paper's score", "its threshold")
                print_table(columns, [(each.probability, *scores)], title=account)
                print_evidence(each.evidence)
        else:
            rows = [
                (account, each.score, each.probability, each.evidence[0].summary)
                for account, each in nsmallest(top, found, key=lambda entry: entry[1].score)
            ]
            print_table(("account", "naturalness", "probability fake", "main departure"), rows)


def template(file: Annotated[Path, typer.Argument(metavar="FILE")], json: JsonOption = False) -> None:
    """Show what a template from `train naturalness` expects."""
    from msgspec import structs

    from sockwatch.api.naturalness import TemplateEntry, template_entries
    from sockwatch.cli.terminal import print_json, print_table
    from streams.models import load_naturalness_template

    entries = template_entries(load_naturalness_template(file))
    if json:
        for entry in entries:
            print_json(entry)
    else:
        print_table(TemplateEntry.__struct_fields__, map(structs.astuple, entries))
