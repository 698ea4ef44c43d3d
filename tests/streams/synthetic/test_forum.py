import re
import subprocess
import sys
from collections import Counter, defaultdict
from itertools import groupby, islice
from random import Random

import pytest

from streams.formats.native import encode_event, parse_event
from streams.synthetic import community, stream
from streams.synthetic.phrases import phrases
from streams.synthetic.writer import Writer


@pytest.fixture(scope="module")
def forum():
    return community(seed=3, accounts=201, domains=2)


def test_a_seed_gives_the_same_events_in_any_process_and_another_seed_others():
    script = "from streams.synthetic import community; print(ascii(community(5, 20).events))"
    elsewhere = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert elsewhere.stdout.strip() == ascii(community(5, 20).events) != ascii(community(6, 20).events)


def test_events_are_ordered_unique_and_valid(forum):
    times = [event.time for event in forum.events]
    assert times == sorted(times)
    assert len({event.id for event in forum.events}) == len(forum.events)
    assert [parse_event(encode_event(event)) for event in forum.events] == forum.events
    accounts = {(event.domain, event.account) for event in forum.events}
    assert Counter(domain for domain, _ in accounts) == {"forum-1": 101, "forum-2": 100}


def test_the_planted_cases_are_what_the_truth_says(forum):
    posts, bans = defaultdict(list), {}
    for event in forum.events:
        if event.kind == "post":
            posts[event.account].append(event.time)
        elif event.kind == "ban":
            bans[event.account] = event.time
    truth = forum.truth
    assert min(map(len, (truth.evasion, truth.concurrent, truth.shared, truth.banned))) >= 4
    assert set(bans) == {older for older, _ in truth.evasion} | set(truth.banned)
    assert all(posts[account][-1] < time for account, time in bans.items())
    assert all(bans[older] < posts[newer][0] for older, newer in truth.evasion)
    assert all(posts[older][0] < posts[newer][0] for older, newer in truth.concurrent)


def test_a_serial_evader_returns_after_each_ban_for_a_few_posts():
    forum = community(accounts=60, serial=0.05)
    assert len({event.account for event in forum.events}) == 60 and len(forum.truth.serial) == 3
    for group in forum.truth.serial:
        events = [(event.account, event.kind) for event in forum.events if event.account in group]
        steps = [step for step, _ in groupby(events)]
        assert steps == [(account, kind) for account in group for kind in ("register", "post", "ban")]
        assert all(3 <= events.count((sock, "post")) <= 8 for sock in group[1:])


def test_activity_is_heavy_tailed(forum):
    sizes = sorted(Counter(event.account for event in forum.events).values(), reverse=True)
    assert sum(sizes[: len(sizes) // 5]) > sum(sizes) * 0.45
    assert sizes[-1] < 5


def test_every_slot_has_words_and_every_choice_is_used():
    book = phrases()
    slots = set(re.findall(r"\{(\w+)\}", " ".join(book.questions + book.statements)))
    for topic in book.topics.values():
        assert slots == set(book.choices) | set(topic)


def test_a_writer_is_more_like_themselves_than_like_others():
    def vocabulary(writer, seed, section):
        random = Random(seed)
        return set(" ".join(Writer(writer).write(random, section, "thing") for _ in range(30)).split())

    first = [vocabulary(writer, writer, "baking") for writer in range(20)]
    second = [vocabulary(writer, 100 + writer, "cycling") for writer in range(20)]
    nearest = [
        max(range(20), key=lambda w: len(words & first[w]) / len(words | first[w])) for words in second
    ]
    assert sum(found == writer for writer, found in enumerate(nearest)) >= 12  # chance gives 1


def test_a_stream_is_the_community_written_on_demand(forum):
    events, truth = stream(seed=3, accounts=201, domains=2)
    assert (list(islice(events, 500)), truth) == (forum.events[:500], forum.truth)
