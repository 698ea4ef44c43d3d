"""User variants (Xu and Sun): the accounts whose behaviour is most like a given account's."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from heapq import nlargest
from random import Random
from typing import get_args

import numpy as np
from msgspec import Struct, ValidationError, convert, structs

from detectors.errors import SockwatchError
from detectors.folding import excerpt
from detectors.snapshot import Snapshot
from detectors.variants.identification import Similarity, Variant, lookalikes, top_variants, variant_ranks
from detectors.variants.models import Corpus
from detectors.variants.settings import MODELS, Metric, VariantsSettings
from sockwatch.api.wordnet import load_wordnet
from streams.config import Config
from streams.link.view import DomainView, Match

# Splitting an account reads its retained text again, once for each repeat of the experiment.
MAX_SPLIT_ACCOUNTS = 1000


class Identifiability(Struct, frozen=True):
    """Whether a domain meets the paper's two conditions for finding variants in it."""

    accounts: int  # with a post or an edit
    visibility: int  # δ
    visible: int  # accounts with at least δ events
    compared: int  # the most recently active of those
    models: list[str]
    epsilon: float
    theta: float
    alike_accounts: float  # the share of compared accounts that have another more similar than ε
    alike_pairs: float  # the share of their pairs that are
    distinguishable: bool  # alike_accounts is at most θ


class Accuracy(Struct, frozen=True):
    """Equation 5: how often one half of an account finds the other, first and among the first k."""

    model: str
    exact: float
    top_k: float
    k: int
    accounts: int


def with_variants(config: Config, **changes: object) -> Config:
    """The config with some of its `[variants]` settings changed, and checked."""
    try:
        settings = convert(structs.asdict(config.variants) | changes, VariantsSettings)
    except ValidationError as error:
        problem, _, at = str(error).partition(" - at `$.")
        setting = at.rstrip("`").partition("[")[0]
        choices = {"models": (*MODELS, "attribute:NAME"), "metric": get_args(Metric)}.get(setting)
        problem = f"choose from {', '.join(choices)}" if choices else problem.replace("`", "")
        raise SockwatchError(f"{setting or 'variants'}: {problem}") from None
    return structs.replace(config, variants=settings)


def find_variants(
    view: DomainView, accounts: Sequence[str], top: int, config: Config
) -> dict[str, list[Variant]]:
    """Each account's `top` likeliest variants among the visible accounts, under `config.variants`."""
    settings = config.variants
    members = {account.account: account for account in _visible(view.snapshots(), settings)}
    visible = len(members)
    members |= {name: view.require(name) for name in accounts if name not in members}
    if not visible or not accounts:
        return {name: [] for name in accounts}
    names = list(members)
    place = {name: at for at, name in enumerate(names)}
    targets = np.array([place[name] for name in accounts])
    similarity = _similarity(list(members.values()), settings)
    found = top_variants(similarity, names, targets, np.arange(len(names)) < visible, top)
    return dict(zip(accounts, found, strict=True))


def rank(view: DomainView, accounts: Sequence[str], top: int, config: Config) -> dict[str, list[Match]]:
    """`find_variants` in the form that every method of `sockwatch similar` gives."""
    return {
        name: [Match(variant.account, variant.score) for variant in variants]
        for name, variants in find_variants(view, accounts, top, config).items()
    }


def identifiability(view: DomainView, config: Config) -> Identifiability:
    """The domain's visibility and distinguishability (definitions 4 and 5)."""
    settings = config.variants
    sizes = [account.events for account in view.snapshots() if account.events]
    members = _visible(view.snapshots(), settings)
    _require_two(members, view, settings.visibility)
    similarity = _similarity(members, settings)
    alike = lookalikes(similarity, len(members), settings.epsilon)
    share = float((alike > 0).mean())
    return Identifiability(
        accounts=len(sizes),
        visibility=settings.visibility,
        visible=sum(size >= settings.visibility for size in sizes),
        compared=len(members),
        models=similarity.models,
        epsilon=settings.epsilon,
        theta=settings.theta,
        alike_accounts=share,
        alike_pairs=float(alike.mean() / (len(members) - 1)),
        distinguishable=share <= settings.theta,
    )


def variant_accuracy(
    view: DomainView, config: Config, top: int = 10, repeats: int = 5, seed: int = 0
) -> list[Accuracy]:
    """The paper's experiment: split each account's retained posts at random, and match the halves.

    As in the paper, accounts are left out that are not distinguishable or whose halves are not visible.
    """
    settings, random = config.variants, Random(seed)
    least = 2 * settings.visibility
    members = [account for account in _visible(view.snapshots(), settings) if len(account.posts) >= least]
    members = random.sample(members, min(len(members), MAX_SPLIT_ACCOUNTS))
    _require_two(members, view, least)
    alike = lookalikes(_similarity(members, settings), len(members), settings.epsilon)
    members = [account for account, others in zip(members, alike, strict=True) if not others]
    if len(members) < 2:
        raise SockwatchError(f"nearly every account has another more similar than ε = {settings.epsilon}")
    ranks = defaultdict(list)
    for _ in range(repeats):
        targets, variants = zip(*(_halves(account, random, config) for account in members), strict=True)
        for model, places in variant_ranks(_similarity(targets + variants, settings), len(members)).items():
            ranks[model].append(places)
    return [
        Accuracy(
            model, float(np.equal(each, 1).mean()), float(np.less_equal(each, top).mean()), top, len(members)
        )
        for model, each in ranks.items()
    ]


def _visible(accounts: Iterable[Snapshot], settings: VariantsSettings) -> list[Snapshot]:
    visible = (account for account in accounts if account.events >= settings.visibility and not account.bot)
    recent = nlargest(settings.max_accounts, visible, key=lambda a: (a.last_active or 0, a.account))
    return sorted(recent, key=lambda account: account.account)


def _require_two(members: Sequence[Snapshot], view: DomainView, events: int) -> None:
    if len(members) < 2:
        raise SockwatchError(f"the domain {view.name!r} needs two accounts with {events} or more events")


def _similarity(accounts: Sequence[Snapshot], settings: VariantsSettings) -> Similarity:
    tree = load_wordnet(settings.wordnet) if "semantic" in settings.models else None
    return Similarity(Corpus(accounts, settings, tree).profiles(), settings.metric)


def _halves(account: Snapshot, random: Random, config: Config) -> tuple[Snapshot, Snapshot]:
    order = random.sample(range(len(account.posts)), len(account.posts))
    first, second = ([account.posts[at] for at in sorted(order[side::2])] for side in (0, 1))
    return excerpt(account, first, config), excerpt(account, second, config)
