from collections import defaultdict

import pytest

from detectors.evaluation.census import Who
from detectors.evaluation.synthetic_identifiers import with_identifiers
from detectors.event import Event

PEOPLE = 400
EVENTS = [Event(f"{side}{n}", n + post) for side in "ab" for n in range(PEOPLE) for post in range(3)]
OWNERS = {Who("default", f"b{n}"): Who("default", f"a{n}") for n in range(PEOPLE)}


@pytest.mark.parametrize("kind", ["ip", "device"])
def test_socks_keep_a_value_only_sometimes_and_strangers_share_some(kind):
    values, users = defaultdict(set), defaultdict(set)
    for event in with_identifiers(EVENTS, OWNERS, seed=0):
        values[event.account].update(event.identifiers[kind])
        users[event.identifiers[kind]].add(event.account[1:])
    kept = sum(bool(values[f"a{n}"] & values[f"b{n}"]) for n in range(PEOPLE))
    assert 0.3 < kept / PEOPLE < 0.7
    sharing = [len(people) for people in users.values()]
    assert 2 in sharing and max(sharing) >= 5


def test_values_that_are_not_raw_show_no_address():
    event, *_ = with_identifiers(EVENTS[:1], {}, seed=0, raw=False)
    assert sorted(event.identifiers) == ["device", "email", "ip"]
    assert all(value.isalnum() for (value,) in event.identifiers.values())
