"""`sockwatch newcomers`: the non-verbal paper's variables and experiments, on a state of one's own."""

from typing import Annotated, Any, get_args

import typer

from sockwatch.cli.options.common import ConfigOption, DomainOption, JsonOption, StateOption
from sockwatch.cli.options.newcomer import (
    Algorithm,
    AlgorithmOption,
    DomainsOption,
    LabelsOption,
    PermanentOption,
    ReasonOption,
    VariableSet,
    VariablesOption,
    WindowsOption,
    read_cohort,
)

FoldsOption = Annotated[int, typer.Option(metavar="N", min=2)]
SampleOption = Annotated[
    int | None, typer.Option(metavar="N", min=4, help="Use at most so many accounts, to be quicker.")
]


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Measure newcomers' early activity, and test models of it.", no_args_is_help=True
    )
    for command in (variables, validate, importance):
        group.command()(command)
    app.add_typer(group, name="newcomers")


def variables(
    accounts: Annotated[list[str], typer.Argument(metavar="ACCOUNT...")],
    state: StateOption,
    domain: DomainOption = None,
    config: ConfigOption = None,
    json: JsonOption = False,
) -> None:
    """Show accounts' variables in each window."""
    from detectors.nonverbal.variables import VARIABLES, first
    from sockwatch.api.newcomers import newcomer_variables
    from sockwatch.api.state import State
    from sockwatch.cli.terminal import print_json, print_table

    with State(state, config) as opened:
        view, windows = opened.domain(domain, accounts), opened.config.newcomer.windows_days
        for account in accounts:
            snapshot = view.require(account)
            measured = [newcomer_variables(snapshot, days) for days in windows]
            if json:
                for days, values in zip(windows, measured, strict=True):
                    print_json({"account": account, "window_days": days} | values)
                continue
            rows = [
                (
                    v.name,
                    v.meaning,
                    *(None if (x := each.get(v.name)) is None else v.show(x) for each in measured),
                )
                for v in VARIABLES
            ]
            print_table(("variable", "meaning", *map(first, windows)), rows, title=account)


def validate(
    state: StateOption,
    labels: LabelsOption = None,
    domain: DomainsOption = None,
    ban_reason: ReasonOption = None,
    permanent_bans: PermanentOption = False,
    variables: Annotated[
        str, typer.Option(metavar="V,V...", help="Of M1, M2, M3, M4 and best; or all.")
    ] = "M4,best",
    algorithm: Annotated[
        str, typer.Option(metavar="A,A...", help="Of svm, forest, adaboost and boosted; or all.")
    ] = "boosted",
    window: WindowsOption = None,
    repeats: Annotated[int, typer.Option(metavar="N", min=1)] = 10,
    folds: FoldsOption = 10,
    sample: SampleOption = None,
    config: ConfigOption = None,
    json: JsonOption = False,
) -> None:
    """Cross-validate models. By default ten folds, ten times over, for each."""
    from msgspec import structs

    from sockwatch.api.newcomers import validate_newcomers
    from sockwatch.cli.terminal import note, print_json, print_table

    names, algorithms = _chosen(variables, VariableSet), _chosen(algorithm, Algorithm)
    trials = validate_newcomers(
        read_cohort(state, config, labels, domain, ban_reason, permanent_bans),
        variables=names,
        algorithms=algorithms,
        windows_days=window or (),
        repeats=repeats,
        folds=folds,
        sample=sample,
    )
    rows = []
    for trial in trials:
        if json:
            print_json(trial)
        else:
            note(f"  finished {trial.variables} with {trial.algorithm} at day {trial.window_days:g}")
            rows.append(
                (trial.variables, f"{trial.window_days:g}", trial.algorithm, *structs.astuple(trial.metrics))
            )
    if rows:
        print_table(
            ("model", "days", "algorithm", "recall", "precision", "F", "accuracy", "FPR", "MCC", "AUC"), rows
        )


def importance(
    state: StateOption,
    labels: LabelsOption = None,
    domain: DomainsOption = None,
    ban_reason: ReasonOption = None,
    permanent_bans: PermanentOption = False,
    variables: VariablesOption = "M4",
    algorithm: AlgorithmOption = "adaboost",
    window: Annotated[float | None, typer.Option(metavar="DAYS", help="Default: the longest.")] = None,
    folds: FoldsOption = 10,
    sample: SampleOption = None,
    config: ConfigOption = None,
    json: JsonOption = False,
) -> None:
    """Rank variables by the accuracy lost when each is shuffled."""
    from msgspec import structs

    from sockwatch.api.newcomers import newcomer_importance
    from sockwatch.cli.terminal import print_json, print_table

    cohort = read_cohort(state, config, labels, domain, ban_reason, permanent_bans)
    ranked = newcomer_importance(
        cohort, variables=variables, algorithm=algorithm, window_days=window, folds=folds, sample=sample
    )
    if json:
        for each in ranked:
            print_json(each)
    else:
        print_table(("variable", "meaning", "accuracy lost", "correlation"), map(structs.astuple, ranked))


def _chosen(text: str, choices: Any) -> list[Any]:
    """The choices that a comma-separated list names, in any case."""
    known = {choice.lower(): choice for choice in get_args(choices)}
    names = list(known) if text == "all" else [name.strip().lower() for name in text.split(",")]
    if unknown := [name for name in names if name not in known]:
        raise typer.BadParameter(f"{unknown[0]!r} is not one of {', '.join(known.values())}")
    return [known[name] for name in names]
