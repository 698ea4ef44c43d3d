"""Accounts that several people write from: by disagreement within them, and by the LPA paper's rule."""

from msgspec import Struct, convert

from detectors.alert import Evidence
from detectors.errors import SockwatchError
from detectors.shared.distance import Activity, FrontUsers
from detectors.shared.signal import MIN_POSTS, SharedAccount
from detectors.shared.writers import Writers
from detectors.signal import Assessment
from detectors.snapshot import Snapshot
from sockwatch.api.lpa import analyse_counts
from streams.config import Config
from streams.link.view import DomainView


class Sharing(Struct, frozen=True):
    """What an account's retained posts say about how many people wrote them."""

    account: str
    probability: float
    highest: float  # that it has ever had: a change of hands passes out of the retained posts in time
    evidence: tuple[Evidence, ...]
    writers: Writers | None  # the likeliest two, which mean nothing while the probability is low
    activity: Activity


def shared_accounts(view: DomainView, least: float = 0.5) -> list[Sharing]:
    """The accounts that are shared with at least this probability, the likeliest first."""
    found, assessed = [], False
    for account in filter(SharedAccount.concerns, view.snapshots()):
        if assessment := view.assess(account, explain=False).get(SharedAccount.name):
            assessed = True
            if (assessment.probability or 0) >= least:
                found.append(_sharing(view, account, assessment))
    if not assessed:
        raise _too_small(view)
    return sorted(found, key=lambda sharing: (-sharing.probability, sharing.account))


def explain_sharing(view: DomainView, account: str) -> Sharing:
    """One account's probability of being shared, and the two writers that it would have."""
    snapshot = view.require(account)
    if snapshot.bot:
        raise SockwatchError(f"{account!r} is a declared bot")
    if (written := sum(bool(post.text) for post in snapshot.posts)) < MIN_POSTS:
        raise SockwatchError(f"{account!r} has {written} of the {MIN_POSTS} retained posts with text needed")
    if (assessment := view.assess(snapshot).get(SharedAccount.name)) is None:
        raise _too_small(view)
    return _sharing(view, snapshot, assessment)


def front_users(view: DomainView, config: Config | None = None) -> FrontUsers:
    """The paper's rule, on the accounts with `shared.min_posts` posts, which also make up its domain."""
    config = config or view.config
    counts, rhythms = {}, {}
    for account in view.snapshots():
        if account.written >= config.shared.min_posts and len(account.terms.keys) and not account.bot:
            counts[account.account], rhythms[account.account] = account.terms.counter(), account.rhythm
    if len(counts) < 2:
        raise SockwatchError(
            f"the domain {view.name!r} needs two accounts with {config.shared.min_posts} posts with text"
        )
    analysis = analyse_counts(counts, config)
    distances = {account: analysis.distances(account).kld for account in analysis.entities}
    return FrontUsers.of(distances, rhythms, config.shared)


def _sharing(view: DomainView, account: Snapshot, assessment: Assessment) -> Sharing:
    writers = convert(assessment.detail, Writers) if "writers" in assessment.detail else None
    activity = Activity.of(account.rhythm, view.config.shared)
    probability = assessment.probability or 0
    return Sharing(account.account, probability, assessment.score, assessment.evidence, writers, activity)


def _too_small(view: DomainView) -> SockwatchError:
    return SockwatchError(
        f"the domain {view.name!r} is too small to calibrate on: it needs {view.config.shared.min_accounts}"
        f" accounts with {MIN_POSTS} retained posts with text each"
    )
