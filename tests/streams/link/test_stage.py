from math import exp, log
from random import Random

import pytest
from msgspec.structs import replace

from detectors.alert import LINK_KINDS
from detectors.event import DAY, Event
from detectors.linking import index, signal_search, text_search
from state.memory import MemoryStore
from streams.link import indexer
from streams.link.view import DomainView
from streams.messages import Progress
from streams.meter import Meter
from streams.profile import ProfileStage
from streams.synthetic import community
from tests.streams.link.harness import CONFIG, links, run, updates_of


@pytest.fixture(scope="module")
def forum():
    return community(accounts=70)


@pytest.fixture(scope="module")
def updates(forum):
    return updates_of(forum.events)


@pytest.fixture(scope="module")
def undisturbed(updates):
    return run(updates)


@pytest.fixture(scope="module")
def evasion(undisturbed):
    return max((a for a in undisturbed.pending() if a.kind == "ban_evasion"), key=lambda a: a.probability)


def test_planted_links_are_alerted_once_and_named(forum, undisturbed):
    named = {alert.accounts[::-1]: alert.kind for alert in links(undisturbed).values()}
    planted = dict.fromkeys(forum.truth.evasion, "ban_evasion") | dict.fromkeys(
        forum.truth.concurrent, "sockpuppet"
    )
    # At a stated 0.9, an alert may be wrong. Each right one is named rightly.
    right = {pair: kind for pair, kind in named.items() if pair in planted}
    assert len(right) >= max(3, len(named) - 1) and right.items() <= planted.items()
    assert len(named) == sum(alert.kind in LINK_KINDS for alert in undisturbed.pending())


def test_the_evidence_adds_up_to_the_probability(undisturbed):
    for alert in links(undisturbed).values():
        total = sum(reason.weight for reason in alert.evidence)
        assert alert.probability == pytest.approx(1 / (1 + exp(-total)), abs=0.005)
        assert alert.probability >= 0.9 and alert.evidence[-1].weight < 0
        assert any(reason.signal == "ban" for reason in alert.evidence) == (alert.kind == "ban_evasion")


@pytest.mark.parametrize("small_tiers", [False, True])
def test_restarts_repeats_and_syncs_change_no_alert_or_lead(updates, undisturbed, small_tiers, monkeypatch):
    if small_tiers:
        for module in (index, indexer, text_search, signal_search):
            monkeypatch.setattr(module, "TIER_SIZES", (4, 24, 4))
        undisturbed = run(updates)
    store, random = MemoryStore(), Random(0)
    for start in range(0, len(updates), 150):
        messages = []
        for place, update in enumerate(updates[start : start + 150], start):
            messages += [update, updates[random.randint(0, place)]]
            if ahead := [u for u in updates[place + 1 : place + 9] if u.cause == "checkpoint"]:
                messages.append(replace(ahead[-1], cause="sync", time=update.time))
        stage = run(messages, store=store)
    assert stage.pending() == undisturbed.pending() != []
    assert stage.outbox.pending_leads() == undisturbed.outbox.pending_leads()


@pytest.mark.parametrize("late", [0, 1], ids=["newer last", "older last"])
def test_a_link_is_found_and_named_whichever_account_comes_last(updates, evasion, late):
    account = evasion.accounts[late]
    behind = [replace(update, source=1) for update in updates if update.snapshot.account == account]
    stage = run([update for update in updates if update.snapshot.account != account] + behind)
    stage.apply(Progress(1, behind[-1].time, caught_up=True))
    found = links(stage)[frozenset(evasion.accounts)]
    assert (found.id, found.kind, found.accounts) == (evasion.id, "ban_evasion", evasion.accounts)


def test_a_link_waits_over_a_restart_for_the_older_accounts_partition(updates, evasion):
    older, store, pair = evasion.accounts[1], MemoryStore(), frozenset(evasion.accounts)
    unbanned = [u for u in updates if u.snapshot.account != older or not u.snapshot.sanctions]
    assert pair not in links(
        run([replace(u, source=int(u.snapshot.account == older)) for u in unbanned], store=store)
    )
    assert links(run([Progress(1, 0, caught_up=True)], store=store))[pair].kind == "sockpuppet"


def test_a_declared_bot_is_not_linked(forum, evasion):
    bot, meter = evasion.accounts[0], Meter()
    stage = run(updates_of(replace(e, bot=e.account == bot) for e in forum.events), meter=meter)
    assert links(stage) and not any(bot in pair for pair in links(stage))
    assert meter.tallies["abstentions", "declared_bot"]


def test_a_third_account_joins_the_case(forum, evasion):
    posts = [e for e in forum.events if e.account == evasion.accounts[0] and e.kind == "post"]
    last = {event.id for event in posts[len(posts) * 2 // 3 :]}
    events = [replace(e, account="third", name=None) if e.id in last else e for e in forum.events]
    joined = [alert for alert in run(updates_of(events)).pending() if "third" in alert.accounts]
    assert [alert.case for alert in joined] == [evasion.case]


def test_a_small_domain_abstains_and_says_so(updates):
    meter = Meter()
    assert not links(run(updates, replace(CONFIG, link=replace(CONFIG.link, min_accounts=500)), meter=meter))
    assert meter.tallies["abstentions", "small_domain"]


def test_min_events_keeps_smaller_accounts_out(forum):
    config, meter = replace(CONFIG, link=replace(CONFIG.link, min_events=10)), Meter()
    stage = run(updates_of(forum.events, config), config)
    assert min(entry.events for entry in stage.domain("default").indexer.index.entries.values()) == 10
    profile = ProfileStage(MemoryStore(), config, Meter())
    profile.apply(Event("ann", 0))
    run(profile.sync(), config, meter=meter)
    assert meter.tallies["abstentions", "thin_account"] == 1


def test_the_index_keeps_to_its_cap_and_keeps_the_banned(updates):
    meter = Meter()
    stage = run(updates, replace(CONFIG, link=replace(CONFIG.link, max_accounts=25)), meter=meter)
    entries = stage.domain("default").indexer.index.entries
    banned = {update.snapshot.account for update in updates if update.snapshot.sanctions}
    assert len(entries) == 25 and meter.tallies["caps", "index"] and set() < banned <= entries.keys()


def test_the_prior_and_the_odds_of_a_ban_move_the_log_odds_as_set(undisturbed, evasion):
    def score(**settings):
        config = replace(CONFIG, link=replace(CONFIG.link, **settings))
        return DomainView(undisturbed._store, "default", config).compare(*evasion.accounts).score

    assert score(prior=0.01) - score() == pytest.approx(log(1 / 99) - log(1 / 9), abs=0.002)
    assert score(ban_odds=8) - score() == pytest.approx(log(2), abs=0.002)


def raters(apart):
    """Sixty people and the last one's second account, which makes its ratings `apart` seconds apart."""
    random, events = Random(0), []
    for person in [*range(60), 59]:
        taste, account = Random(person), f"rater{len(events)}"
        hour, ratings, genres = taste.randrange(24), taste.sample(range(1, 11), 2), taste.sample(range(30), 3)
        step = apart if len(events) == 60 * 45 else DAY
        for number in range(45):
            genre = random.choice(genres)
            events.append(
                Event(
                    account,
                    number * step + hour * 3600,
                    item=f"film{genre}-{random.randrange(40)}",
                    rating=float(random.choice(ratings)),
                    item_attributes={"genre": (f"genre{genre}",)},
                    tags=(f"tag{taste.randrange(3) + 3 * person}",),
                )
            )
    return updates_of(sorted(events, key=lambda event: event.time))


def test_ratings_without_text_are_linked():
    stage = run(raters(DAY))
    # Of sixty tastes drawn at random, two may be as good as the same.
    assert frozenset({"rater2655", "rater2700"}) in links(stage) and len(links(stage)) <= 2


def test_an_account_of_one_sitting_without_text_is_ranked():
    assert run(raters(10)).view("default").similar("rater2700", 1)[0].account == "rater2655"


def test_a_link_at_a_sign_up_waits_for_the_older_accounts_ban():
    known = {"device": ("tablet",), "email": ("me@example.org",)}
    others = [Event(f"user{n}", n * 60, identifiers={"device": (f"device{n}",)}) for n in range(40)]
    old = [Event("old", DAY, identifiers=known), Event("old", DAY + 60, kind="ban")]
    *before, ban, sign_up = updates_of(
        [*others, *old, Event("new", DAY + 120, kind="register", identifiers=known)]
    )
    config = replace(CONFIG, alerts=replace(CONFIG.alerts, threshold=0.5))
    stage = run([*before, replace(sign_up, source=1)], config)
    assert not links(stage)
    stage.apply(ban)
    assert [alert.kind for alert in links(stage).values()] == ["ban_evasion"]
