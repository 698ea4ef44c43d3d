"""What a page says of accounts' identifiers: counts and times by kind, and never a value or its hash."""

from collections.abc import Sequence

from msgspec import Struct

from detectors.snapshot import Identifier, Snapshot


class Values(Struct, frozen=True):
    """One account's values of one kind. The times are those of the shared ones, if there are any."""

    count: int
    first: float
    last: float


class IdentifierUse(Struct, frozen=True):
    kind: str
    shared: int  # the values that both accounts used
    sides: list[Values | None]


def identifier_uses(accounts: Sequence[Snapshot]) -> list[IdentifierUse]:
    """Of one account or two. Kinds with a shared value come first."""
    uses = []
    for kind in {identifier.kind for account in accounts for identifier in account.identifiers}:
        sides = [{i.digest: i for i in account.identifiers if i.kind == kind} for account in accounts]
        shared = sides[0].keys() & sides[1].keys() if len(sides) == 2 else set()
        uses.append(IdentifierUse(kind, len(shared), [_values(side, shared) for side in sides]))
    return sorted(uses, key=lambda use: (not use.shared, use.kind))


def _values(own: dict[int, Identifier], shared: set[int]) -> Values | None:
    dated = [own[digest] for digest in shared or own]
    return Values(len(own), min(i.first for i in dated), max(i.last for i in dated)) if own else None
