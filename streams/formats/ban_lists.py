"""Fitting a list of bans or of users to the other files of a command.

Such a list seldom names its domain, and often has user names where the export has ids.
"""

from collections.abc import Callable, Iterable

from msgspec.structs import replace

from detectors.event import DEFAULT_DOMAIN, Event
from streams.formats.advice import WARNING
from streams.formats.charsets import Note
from streams.formats.spool import Tape

MOST_LISTED = 1_000_000  # accounts that are looked for; any further ones are taken as they stand
_Who = tuple[str, str]  # domain and account


def _loose(name: str) -> str:
    return name.casefold().removeprefix("@").removeprefix("u/")


def fit(listed: Tape[Event], others: Iterable[Event], note: Note) -> Callable[[Event], Event]:
    """Names are used only if no account is found as it stands, and only where one account has the name."""
    by_id: dict[str, set[_Who]] = {}
    names_domains = True
    for event in listed.read():
        names_domains = names_domains and event.domain != DEFAULT_DOMAIN
        if len(by_id) < MOST_LISTED:
            by_id[event.account] = set()
    by_name: dict[str, set[_Who]] = {_loose(account): set() for account in by_id}
    domains: set[str] = set()
    for event in others:
        if len(domains) < 2:
            domains.add(event.domain)
        if event.account in by_id:
            by_id[event.account].add((event.domain, event.account))
        for name in (event.account, event.name):
            if name and (owners := by_name.get(_loose(name))) is not None and len(owners) < 2:
                owners.add((event.domain, event.account))
    uses_names = not any(by_id.values())
    if uses_names:
        by_id = {account: by_name[_loose(account)] for account in by_id}
    known = {account: next(iter(owners)) for account, owners in by_id.items() if len(owners) == 1}
    if domains and known:
        how = "by name" if uses_names else "as they stand"
        note(f"accounts found in the other files, {how}: {len(known):,} of {len(by_id):,}")
    unclear = sum(len(owners) > 1 for owners in by_id.values())
    if unclear and (uses_names or not names_domains):
        note(f"{WARNING}accounts that fit several in the other files, and are taken for none: {unclear:,}")
    elif domains and not known and not unclear:
        note(f"{WARNING}none of its accounts is in the other files. Do they name accounts in the same way?")
    usual = domains.pop() if len(domains) == 1 else DEFAULT_DOMAIN

    def fitted(event: Event) -> Event:
        domain, account = known.get(event.account, (usual, event.account))
        return (
            replace(event, domain=domain, account=account)
            if event.domain in (DEFAULT_DOMAIN, domain)
            else event
        )

    return fitted
