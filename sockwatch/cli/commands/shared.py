"""`sockwatch shared`: accounts that several people write from."""

from typing import Annotated

import typer

from sockwatch.cli.options.common import ConfigOption, DomainOption, JsonOption, StateOption


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Find accounts that several people write from.", no_args_is_help=True)
    group.command("list")(list_accounts)
    group.command()(explain)
    group.command()(distance)
    app.add_typer(group, name="shared")


def list_accounts(
    state: StateOption,
    domain: DomainOption = None,
    least: Annotated[
        float, typer.Option(metavar="P", min=0, max=1, help="The lowest probability to list.")
    ] = 0.5,
    config: ConfigOption = None,
    json: JsonOption = False,
) -> None:
    """List the accounts whose recent posts read as two people's."""
    from sockwatch.api.shared import shared_accounts
    from sockwatch.api.state import State
    from sockwatch.cli.terminal import note, print_json, print_table

    with State(state, config) as opened:
        found = shared_accounts(opened.domain(domain), least)
    if json:
        for sharing in found:
            print_json(sharing)
    elif found:
        rows = [
            (s.account, s.probability, s.writers and s.writers.pattern, s.writers and s.writers.since[:10])
            for s in found
        ]
        print_table(["account", "probability", "pattern", "second writer since"], rows)
    else:
        note(f"No account is shared with probability {least:g} or more.")


def explain(
    account: Annotated[str, typer.Argument(metavar="ACCOUNT")],
    state: StateOption,
    domain: DomainOption = None,
    config: ConfigOption = None,
    json: JsonOption = False,
) -> None:
    """Say whether one account is shared, since when, and how its writers differ."""
    from detectors.shared.signal import WORTH_TELLING
    from sockwatch.api.shared import explain_sharing
    from sockwatch.api.state import State
    from sockwatch.cli.terminal import plain, print_evidence, print_json

    with State(state, config) as opened:
        sharing = explain_sharing(opened.domain(domain, [account]), account)
    if json:
        print_json(sharing)
        return
    print(f"{plain(account)} is shared with probability {sharing.probability:.2f}", flush=True)
    if round(sharing.highest, 2) > round(sharing.probability, 2):
        print(f"At an earlier assessment it was {sharing.highest:.2f}.")
    print_evidence(sharing.evidence)
    if sharing.writers and sharing.probability >= WORTH_TELLING:
        print(f"Each post's likelier writer, oldest first: {sharing.writers.timeline}")
    activity = sharing.activity
    flags = f" Unusual: {', '.join(activity.flags)}." if activity.flags else ""
    print(f"Active on {activity.active_days:,} days; most posts in a day: {activity.most_in_a_day:,}.{flags}")


def distance(
    state: StateOption,
    domain: DomainOption = None,
    deviations: Annotated[
        float | None,
        typer.Option(
            metavar="R", min=0, help="Suspect distances below mean - R standard deviations. Default: 1."
        ),
    ] = None,
    min_posts: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Leave out smaller accounts. Default: 30.")
    ] = None,
    everyone: Annotated[bool, typer.Option("--all", help="List the unsuspected accounts too.")] = False,
    config: ConfigOption = None,
    json: JsonOption = False,
) -> None:
    """Apply the LPA paper's rule: accounts close to the domain, with checks on their days of activity."""
    from msgspec.structs import astuple, replace

    from sockwatch.api.shared import front_users
    from sockwatch.api.state import State
    from sockwatch.cli.terminal import note, print_json, print_table
    from streams.config import load_config

    settings = load_config(config, state=state)
    options = {"deviations": deviations, "min_posts": min_posts}
    given = {name: value for name, value in options.items() if value is not None}
    with State(state, replace(settings, shared=replace(settings.shared, **given))) as opened:
        found = front_users(opened.domain(domain))
    note(
        f"{sum(user.suspected for user in found.accounts):,} of {len(found.accounts):,} accounts are nearer"
        f" to the domain than {found.threshold:.3f} (mean {found.mean:.3f}, deviation {found.deviation:.3f})."
    )
    listed = [user for user in found.accounts if everyone or user.suspected]
    if json:
        for user in listed:
            print_json(user)
    elif listed:
        columns = ["account", "distance", "active days", "busy days", "most in a day", "variation", "flags"]
        rows = [
            (user.account, user.distance, *astuple(user.activity)[:-1], ", ".join(user.activity.flags))
            for user in listed
        ]
        print_table(columns, rows)
