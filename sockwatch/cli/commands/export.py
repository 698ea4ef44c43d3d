"""`export accounts`, and the group that it shares with the exports of cases."""

import typer

from sockwatch.cli.commands.cases import export_cases, export_verdicts
from sockwatch.cli.options.common import ConfigOption, DomainOption, StateOption


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Write out accounts, cases or verdicts.", no_args_is_help=True, rich_markup_mode=None
    )
    group.command()(accounts)
    group.command("cases")(export_cases)
    group.command("verdicts")(export_verdicts)
    app.add_typer(group, name="export")


def accounts(state: StateOption, domain: DomainOption = None, config: ConfigOption = None) -> None:
    """Print every account with its scores, as JSON Lines."""
    from sockwatch.api.state import State
    from sockwatch.cli.terminal import print_json

    with State(state, config) as opened:
        for row in opened.accounts(domain):
            print_json(row)
