"""`sockwatch verdict`."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from sockwatch.cli.options.common import ConfigOption
from sockwatch.cli.options.kafka import BrokersOption, PrefixOption
from sockwatch.cli.options.moderation import STILL_WAITING, EmbeddedOption, EventDomainOption


class Decision(StrEnum):
    confirmed = "confirmed"
    false_alarm = "false_alarm"
    legitimate = "legitimate"


class Kind(StrEnum):
    sockpuppet = "sockpuppet"
    ban_evasion = "ban_evasion"
    shared_account = "shared_account"
    suspicious_newcomer = "suspicious_newcomer"
    unnatural_persona = "unnatural_persona"


def register(app: typer.Typer) -> None:
    app.command("verdict")(verdict)


def verdict(
    decision: Annotated[Decision, typer.Argument(help="`legitimate`: true, but allowed.")],
    accounts: Annotated[
        list[str] | None, typer.Argument(metavar="[ACCOUNT]...", help="A pair, a group, or one account.")
    ] = None,
    case: Annotated[
        str | None, typer.Option(metavar="ID", help="Every alert of this case, in place of accounts.")
    ] = None,
    groups: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Every group of this file: a table of account and group, or JSON."),
    ] = None,
    kind: Annotated[Kind | None, typer.Option(help="With one account: only this kind of alert.")] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="Why.")] = None,
    reviewer: Annotated[str | None, typer.Option(metavar="NAME", help="Who decided.")] = None,
    state: EmbeddedOption = None,
    brokers: BrokersOption = None,
    prefix: PrefixOption = None,
    domain: EventDomainOption = None,
    config: ConfigOption = None,
) -> None:
    """Record a verdict, or accounts known to be one person.

    It is printed as events. What has a verdict is not raised again, but for the ban evasion of a confirmed
    pair. A later verdict replaces an earlier one.
    """
    from sockwatch.api.moderation import Review, record_groups, submit_verdict
    from sockwatch.cli import terminal
    from streams.formats.native import contract_fields

    review = Review(decision.value, tuple(accounts or ()), case, kind.value if kind else None, note, reviewer)
    submit = partial(record_groups, groups) if groups else submit_verdict
    given = submit(review, state=state, brokers=brokers, prefix=prefix, domain=domain, config=config)
    for event in given.events:
        terminal.print_json(contract_fields(event))
    count = f"{len(given.events)} verdict{'' if len(given.events) == 1 else 's'}"
    domains = list(dict.fromkeys(event.domain for event in given.events))
    where = f"the domain {domains[0]!r}" if len(domains) == 1 else f"{len(domains)} domains"
    terminal.note(f"{'Recorded' if state else 'Sent'} {count} in {where}.")
    if state and not given.applied:
        terminal.note(STILL_WAITING)
    if given.unknown:
        some = ", ".join(map(repr, given.unknown[:5]))
        terminal.note(f"Accounts that the state has not seen yet: {len(given.unknown):,}, such as {some}.")
