"""One account under several ids. A rename leaves a ban under the old id and its unban under the new."""

from collections.abc import Callable

from msgspec.structs import replace

from detectors.folding import MAX_ALIASES, MAX_SANCTIONS, in_order
from detectors.snapshot import Snapshot


def reconciled(snapshot: Snapshot, lookup: Callable[[str], Snapshot | None]) -> list[Snapshot]:
    """This snapshot, and then the stored ones of its other ids. Each names the rest, and has their bans."""
    ids, found = [snapshot.account], []
    for account in ids:  # which grows, by the renames before and after
        known = snapshot if account == snapshot.account else lookup(account)
        if known is not None:
            found.append(known)
            ids += [alias for alias in known.aliases if alias not in ids][: MAX_ALIASES + 1 - len(ids)]
    sanctions = tuple(in_order([ban for known in found for ban in known.sanctions])[-MAX_SANCTIONS:])
    return [
        replace(known, aliases=tuple(other for other in ids if other != known.account), sanctions=sanctions)
        for known in found
    ]
