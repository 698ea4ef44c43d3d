"""Which of two accounts is the newer, and whether it was active under the other's ban."""

from detectors.snapshot import Snapshot


def began(account: Snapshot) -> float:
    """Its first post or edit; failing that its sign-up, or whatever else was first heard of it."""
    if account.first_active is not None:
        return account.first_active
    if account.registered_at is not None:
        return account.registered_at
    times = [used.first for used in account.identifiers] + [sanction.time for sanction in account.sanctions]
    return min(times, default=0.0)


def last_seen(account: Snapshot) -> float:
    return began(account) if account.last_active is None else account.last_active


def by_age(a: Snapshot, b: Snapshot) -> tuple[Snapshot, Snapshot]:
    """The newer account, and then the older."""
    older, newer = sorted((a, b), key=lambda account: (began(account), account.account))
    return newer, older


def evaded_ban(newer: Snapshot, older: Snapshot) -> float | None:
    """The start of a ban of the older account under which the newer was active, or signed up."""
    times = [post.time for post in newer.posts] if newer.events else [began(newer)]
    for start, end in older.bans():
        if any(start <= time < end for time in times):
            return start
        # Before its retained posts, all that is known of an account is when it began.
        if len(times) < newer.events and start < min(times, default=end) and began(newer) < end:
            return start
    return None
