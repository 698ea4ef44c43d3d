"""`sockwatch train`: make a model file."""

from pathlib import Path
from typing import Annotated

import typer

from sockwatch.cli.options.common import ConfigOption, DomainOption, StateOption
from sockwatch.cli.options.input import FilesArgument, InputOptions, with_input_options
from sockwatch.cli.options.naturalness import (
    AssessWithinOption,
    CombineOption,
    MajorityOption,
    PenaltyOption,
    TemplatesOption,
    open_domain,
)
from sockwatch.cli.options.newcomer import (
    AlgorithmOption,
    DomainsOption,
    LabelsOption,
    PermanentOption,
    ReasonOption,
    VariablesOption,
    WindowsOption,
    read_cohort,
)

OutOption = Annotated[Path, typer.Option("--out", metavar="FILE", help="Where the model goes.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Fit the link model, a newcomer model or a naturalness template.", no_args_is_help=True
    )
    group.command("links")(with_input_options(links))
    group.command()(newcomer)
    group.command()(naturalness)
    app.add_typer(group, name="train")


def links(
    files: FilesArgument,
    out: OutOption,
    groups: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Accounts known to be one person's: a table of account and group, or JSON lists.",
        ),
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Take the groups that reviewers confirmed in this state."),
    ] = None,
    config: ConfigOption = None,
    *,
    reading: InputOptions,
) -> None:
    """Refit the link model on your own log and known groups, for `link.model`."""
    from msgspec import structs

    from sockwatch.api.evaluation.link_training import train_links
    from sockwatch.cli.attended import attended
    from sockwatch.cli.terminal import note
    from streams.config import load_config
    from streams.models import check_destination, save_model

    check_destination(out)
    if out.exists() and any(
        path and Path(path).exists() and out.samefile(path) for path in (*files, groups, config)
    ):
        raise typer.BadParameter(f"{out} is one of the inputs", param_hint="--out")
    settings = load_config(config)
    with attended() as attendant:
        settings = structs.replace(settings, input=reading.over(settings.input))
        model = train_links(
            files, groups=groups, state=state, config=settings, on_progress=attendant.show_or_exit
        )
    save_model(model, out)
    note(f"Wrote {out}. To use it, set link.model; `evaluate` on a later period shows if it is better.")


def newcomer(
    state: StateOption,
    out: OutOption,
    labels: LabelsOption = None,
    domain: DomainsOption = None,
    ban_reason: ReasonOption = None,
    permanent_bans: PermanentOption = False,
    variables: VariablesOption = "best",
    algorithm: AlgorithmOption = "boosted",
    window: WindowsOption = None,
    base_rate: Annotated[
        float | None,
        typer.Option(metavar="R", help="The true share of suspicious newcomers. Default: their share here."),
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Learn what suspicious newcomers do in their first days, for `--model`."""
    from detectors.nonverbal.variables import first
    from sockwatch.api.newcomers import train_newcomer
    from sockwatch.cli.terminal import note
    from streams.models import check_destination, save_model

    check_destination(out)
    cohort = read_cohort(state, config, labels, domain, ban_reason, permanent_bans)
    model = train_newcomer(
        cohort, variables=variables, algorithm=algorithm, windows_days=window or (), base_rate=base_rate
    )
    save_model(model, out)
    for stage in model.stages():
        moment = f"after the {first(stage.days)}" if stage.days else "after a few edits"
        note(f"  {moment}: cross-validated AUC {stage.auc:.3f} on {stage.accounts:,} accounts")
    note(
        f"Wrote {out}. Its alerts take {model.base_rate:.1%} of newcomers to be suspicious; "
        "if that is not so, set newcomer.base_rate."
    )


def naturalness(
    state: StateOption,
    out: OutOption,
    real: Annotated[
        Path | None,
        typer.Option(
            "--real",
            "--labels",
            metavar="CSV",
            help="A table of accounts known to be real, or of labels (0 is real). Default: the whole domain.",
        ),
    ] = None,
    domain: DomainOption = None,
    majority: MajorityOption = None,
    assess_within: AssessWithinOption = None,
    penalty: PenaltyOption = None,
    combine: CombineOption = None,
    templates: TemplatesOption = None,
    config: ConfigOption = None,
) -> None:
    """Fit a template of natural personae, for `naturalness.template`."""
    from sockwatch.api.naturalness import fit_naturalness
    from sockwatch.cli.terminal import note
    from streams.models import check_destination, save_model

    check_destination(out)
    with open_domain(
        state,
        domain,
        config,
        majority=majority,
        assess_within=assess_within,
        penalty=penalty,
        combine=combine,
        templates=templates,
    ) as (view, settings):
        template = fit_naturalness(view, settings, real)
    save_model(template, out)
    for number, kind in enumerate(template.kinds, 1):
        note(f"  template {number}: {len(kind.template.norms)} traits, from {kind.personae:,} personae")
    note(f"Wrote {out}. To use it, set naturalness.template.")
