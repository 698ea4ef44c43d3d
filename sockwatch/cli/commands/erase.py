"""`sockwatch erase`."""

from typing import Annotated

import typer

from sockwatch.cli.options.common import ConfigOption
from sockwatch.cli.options.kafka import BrokersOption, PrefixOption
from sockwatch.cli.options.moderation import STILL_WAITING, EmbeddedOption, EventDomainOption


def register(app: typer.Typer) -> None:
    app.command("erase")(erase)


def erase(
    account: Annotated[str, typer.Argument(metavar="ACCOUNT")],
    state: EmbeddedOption = None,
    brokers: BrokersOption = None,
    prefix: PrefixOption = None,
    domain: EventDomainOption = None,
    config: ConfigOption = None,
) -> None:
    """Erase an account, and print that as an event.

    Its posts, counts, alerts and verdicts go, and its events up to now are ignored if they come again.
    This cannot be undone.
    """
    from sockwatch.api.moderation import erase_account
    from sockwatch.cli.terminal import note, print_json
    from streams.formats.native import contract_fields

    erasure = erase_account(
        account, state=state, brokers=brokers, prefix=prefix, domain=domain, config=config
    )
    print_json(contract_fields(erasure.event))
    whom = f"{erasure.event.account!r} in the domain {erasure.event.domain!r}"
    if erasure.held is None:
        note(f"Sent the erasure of {whom}.")
    elif not erasure.applied:
        note(f"Recorded the erasure of {whom}. {STILL_WAITING}")
    elif erasure.held:
        note(f"Erased {whom}. Input files and alerts already delivered are as they were.")
    else:
        note(f"The state held no account {whom}. Its events up to now will be ignored.")
    if erasure.rejects:
        note(f"The state's rejects.jsonl is not erased, and the name is in {erasure.rejects:,} of its lines.")
