"""Any history of calls: reopened at any point, and cut short at any write."""

from itertools import combinations, count

from hypothesis import given, settings
from hypothesis import strategies as st

from state.memory import MemoryStore
from tests.streams.cases.harness import Harness

ACCOUNTS = "abcdefg"
pairs = st.sampled_from(["".join(pair) for pair in combinations(ACCOUNTS, 2)])
accounts = st.sampled_from(ACCOUNTS)
links = st.tuples(st.just("link"), pairs, st.sampled_from([0.95, 0.95, 0.999]))
steps = st.one_of(
    links,
    st.tuples(st.just("rule"), pairs | accounts, st.sampled_from(["confirmed", "false_alarm"])),
    st.tuples(st.just("review"), st.integers(0, 20), st.sampled_from(["confirmed", "false_alarm"])),
    st.tuples(st.just("erase"), accounts, st.none()),
)
histories = st.builds(list.__add__, st.lists(links, min_size=4, max_size=9), st.lists(steps, max_size=12))


def take(harness, step):
    action, subject, detail = step
    if action == "link":
        harness.find(subject, probability=detail)
    elif action == "rule":
        harness.rule(subject, detail)
    elif action == "erase":
        harness.snapshots.pop(subject, None)
        harness.book.erase(subject)
    elif alerts := harness.cases.alerts():
        harness.rule(alerts[subject % len(alerts)].alert.accounts, detail)


def seen(harness):
    groups = [harness.book.group(account) for account in ACCOUNTS]
    return harness.cases.all(), groups, harness.outbox.pending(), harness.book.correction("sockpuppet")


class Killed(Exception):
    pass


class DyingStore(MemoryStore):
    writes_left = -1

    def put(self, key, value):
        self._spend()
        super().put(key, value)

    def delete(self, key):
        self._spend()
        super().delete(key)

    def _spend(self):
        self.writes_left -= 1
        if self.writes_left == -1:
            raise Killed


@settings(max_examples=100)
@given(histories)
def test_restarts_and_repeats_change_nothing_and_every_id_resolves(history):
    steady, restarted = Harness(), Harness()
    for step in history:
        take(steady, step)
        take(restarted, step)
        assert restarted.outbox.pending() == steady.outbox.pending()
        for harness in (steady, restarted):
            harness.outbox.delivered(harness.outbox.pending())
        restarted.reopen()
        restarted.repeat()
        assert seen(restarted) == seen(steady)
        standing = [case for case in steady.cases.all() if case.status != "dismissed"]
        members = [account for case in standing for account in case.accounts]
        assert len(members) == len(set(members))
        assert all(steady.book.group(a) == case.id for case in standing for a in case.accounts)
        assert all(len(case.accounts) > 1 for case in standing)
        assert all(steady.cases.get(item.alert.case) for item in steady.cases.alerts())


@settings(max_examples=40)
@given(histories)
def test_a_call_cut_short_at_any_write_is_completed_by_calling_it_again(history):
    steady = Harness()
    for step in history:
        steady.reopen()
        before, snapshots, now = dict(steady.store.entries), dict(steady.snapshots), steady.now
        take(steady, step)
        for writes in count():
            store = DyingStore()
            store.entries, store.writes_left = dict(before), writes
            harness = Harness(store)
            harness.snapshots, harness.now = dict(snapshots), now
            try:
                take(harness, step)
                break
            except Killed:
                harness.reopen()
                harness.snapshots, harness.now = dict(snapshots), now
                take(harness, step)
            assert harness.outbox.pending() == steady.outbox.pending()
            assert harness.groups() == steady.groups()
            assert harness.cases.verdicts() == steady.cases.verdicts()
            assert list(map(harness.book.group, ACCOUNTS)) == list(map(steady.book.group, ACCOUNTS))
