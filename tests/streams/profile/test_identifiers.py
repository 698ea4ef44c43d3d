import json

import pytest

from detectors.errors import SockwatchError
from detectors.event import DAY
from detectors.identifiers import MAX_IDENTIFIERS
from state.codec import encode
from streams.formats.errors import BadEvent
from streams.formats.native import encode_event, parse_event
from streams.profile.identifiers import Hasher
from tests.streams.profile.running import FROM_ONE, T0, Run, crowd, post, posts

HASHER = Hasher("a key for these tests")
RAW = {"ip": ("198.51.100.7",), "email": ("ann.lee@example.org",), "device": ("ann's phone",)}


def shared_kinds(kind, one, other):
    first, second = (HASHER.identifiers({kind: (value,)}) for value in (one, other))
    return [kind for kind in first if first[kind] == second.get(kind)]


@pytest.mark.parametrize(
    ("kind", "one", "other", "shared"),
    [
        ("ip", "198.51.100.7", "198.051.100.007:443", ["ip", "ip_network"]),
        ("ip", "198.51.100.7", "::ffff:198.51.100.7", ["ip", "ip_network"]),
        ("ip", "198.51.100.7", "198.51.100.200", ["ip_network"]),
        ("ip", "198.51.100.7", "198.51.101.7", []),
        ("ip", "2001:db8::1", "[2001:DB8:0:0:0:0:0:1]:80", ["ip", "ip_network"]),
        ("last_ip", "2001:db8::1", "2001:db8::ffff:1:2:3", ["last_ip_network"]),
        ("ip", "2001:db8::1", "2001:db8:0:1::1", []),
        ("email", "ann.lee@gmail.com", "AnnLee+2@googlemail.com", ["email"]),
        ("email", "ann@bücher.example", "Ann+x@xn--bcher-kva.example", ["email"]),
        ("email", "ann.lee@example.org", "annlee@example.org", []),
        ("device", "0A-1B", "0a-1b", ["device"]),
        ("payment", "tok_Az", "tok_aZ", []),
    ],
)
def test_which_values_match(kind, one, other, shared):
    assert shared_kinds(kind, one, other) == shared


def test_a_hashed_event_can_be_written_read_and_hashed_again():
    hashed = HASHER.event(post("ann", 0, identifiers=RAW))
    assert HASHER.event(parse_event(encode_event(hashed))) == hashed
    assert Hasher("another key").identifiers(RAW)["ip"] != hashed.identifiers["ip"]


def read(identifiers):
    return parse_event(json.dumps({"account": "ann", "time": T0, "identifiers": identifiers}).encode())


def test_reading_takes_lists_and_numbers_and_drops_placeholders():
    given = {"IP": ["0.0.0.0", " 192.0.2.1 ", None], "card": 12, "email": "", "device": "unknown"}
    assert read(given).identifiers == {"card": ("12",), "ip": ("192.0.2.1",)}
    assert len(read({"ip": [f"10.0.0.{n}" for n in range(99)]}).identifiers["ip"]) == 32


@pytest.mark.parametrize("given", ["secret", ["secret"], {"ip": {"v4": "secret"}}])
def test_a_wrong_shape_is_named_without_its_value(given):
    with pytest.raises(BadEvent, match="identifiers: ") as bad:
        read(given)
    assert "secret" not in bad.value.message


def test_no_raw_value_reaches_the_store_an_update_or_a_reject():
    run = Run(profile={"remembered_ids": 2}, **FROM_ONE)
    outcomes = run.feed(post("ann", day, identifiers=RAW) for day in (*range(11), -1))
    assert outcomes[-1].cause == "late"
    written = run.stored() + encode(outcomes)
    assert [value for (value,) in RAW.values() if value.encode() in written] == []
    assert b"198.51.100" not in written
    assert {(used.kind, used.first, used.last, used.count) for used in run.snapshot().identifiers} == {
        (kind, T0, T0 + 10 * DAY, 11) for kind in (*RAW, "ip_network")
    }


def digests(run, account):
    run.feed([post(account, 0, identifiers=RAW)])
    return [used.digest for used in run.snapshot(account).identifiers]


def test_a_state_draws_its_own_key_and_keeps_it():
    run = Run()
    before = digests(run, "ann")
    run.restart()
    assert digests(run, "bob") == before != digests(Run(), "ann")


def test_a_configured_key_is_shared_never_stored_and_then_required():
    settings = {"identifiers": {"key": "sixteen letters!"}}
    run = Run(**settings)
    assert digests(run, "ann") == digests(Run(**settings), "bob")
    assert b"sixteen" not in run.stored()
    run.restart(identifiers={})
    with pytest.raises(SockwatchError, match="SOCKWATCH_IDENTIFIERS__KEY"):
        digests(run, "bob")


def test_a_new_identifier_is_published_at_once_and_a_flood_of_them_hourly():
    run = Run()
    run.feed([*crowd(0), *posts("ann", 45)])
    sign_ins = [
        post("ann", 0.1 + at / 10_000, kind="profile", identifiers={"device": (f"phone {number}",)})
        for at, number in enumerate((0, 0, 1, 2, 3, 4, 5))
    ]
    assert [len(run.told([event])) for event in sign_ins] == [1, 0, 1, 1, 1, 0, 0]
    (late,) = [update for update in run.feed(crowd(0.15)) if update.snapshot.account == "ann"]
    assert (late.cause, len(late.snapshot.identifiers)) == ("identifier", 6)


def test_changing_addresses_never_push_out_an_e_mail():
    run = Run()
    run.feed([post("ann", 0, identifiers={"email": RAW["email"]})])
    run.feed(post("ann", 1 + n / 1000, identifiers={"ip": (f"10.0.{n}.1",)}) for n in range(200))
    kinds = [used.kind for used in run.snapshot().identifiers]
    assert (len(kinds), kinds[0]) == (MAX_IDENTIFIERS, "email")


@pytest.mark.parametrize("first", [1, 11])
def test_each_goes_ninety_days_after_its_last_use_and_the_account_stays(first):
    run = Run(**FROM_ONE)
    run.feed([*crowd(0), *posts("ann", first - 1), post("ann", 0.5, identifiers=RAW)])
    run.feed([*crowd(50), post("ann", 50, identifiers={"device": RAW["device"]}), *crowd(90.4)])
    assert len(run.snapshot().identifiers) == 4
    for day, kinds in ((90.6, ["device"]), (140.1, [])):
        (update,) = [update for update in run.feed(crowd(day)) if update.cause == "expiry"]
        assert [used.kind for used in update.snapshot.identifiers] == kinds
    assert (run.snapshot().events, run.snapshot().identifiers) == (first + 1, ())


def test_they_go_with_an_erasure():
    run = Run()
    (digest, *_) = digests(run, "ann")
    assert f"{digest:016x}".encode() in run.stored()
    run.feed([post("ann", 1, kind="erase")])
    assert f"{digest:016x}".encode() not in run.stored() and encode(digest) not in run.stored()
