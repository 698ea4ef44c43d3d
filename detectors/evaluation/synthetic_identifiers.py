"""Gives a log synthetic addresses, devices and e-mail, which strangers share too and socks often change.

No public log has real ones. The shares below are assumptions, and a model fitted on them is no better.
"""

from collections.abc import Iterable, Iterator, Mapping
from random import Random

from msgspec import Struct
from msgspec.structs import replace

from detectors.alert import stable_id
from detectors.evaluation.census import Who
from detectors.evaluation.splits import log_uniform
from detectors.event import ACTIVITY, DAY, Event

# Shares of people.
_HOUSEHOLD = 0.05  # live with someone who joined before
_FAMILY_DEVICE = 0.25  # of those, use the same device
_ON_CAMPUS, _ON_CARRIER, _ON_VPN = 0.12, 0.3, 0.04
_COMMON_DEVICE = 0.12  # have a fingerprint that many have
_STATIC = 0.5  # keep their home address for good
# How many there are of each.
_PROVIDER_NETWORKS, _CAMPUSES, _CARRIER_ADDRESSES, _VPN_EXITS, _COMMON_DEVICES = 1_500, 12, 400, 60, 15
_LEASE = (3 * DAY, 365 * DAY)
# A later account keeps each of home and device with a chance drawn for its owner from this range.
_CARELESS = (0.1, 0.9)
_SAME_NETWORK, _TAKES_VPN, _SAME_MAILBOX = 0.3, 0.2, 0.08


class _Setup(Struct, frozen=True):
    """Where one account connects from."""

    network: int
    line: int  # accounts on one line have one address at any time
    lease: float | None  # how long an address lasts
    elsewhere: tuple[str, ...]  # public addresses
    away: float  # the share of events made from those
    device: str
    email: str
    careless: float


def with_identifiers(
    events: Iterable[Event], owners: Mapping[Who, Who], seed: int, raw: bool = True
) -> Iterator[Event]:
    """`owners` gives the original of each later account. Values that are not `raw` show no network."""
    random = Random(f"identifiers {seed}")
    setups: dict[Who, _Setup] = {}
    latest: dict[Who, _Setup] = {}  # by person
    people: list[_Setup] = []
    for event in events:
        if event.kind not in ACTIVITY and event.kind != "register":
            yield event
            continue
        who, values = Who(event.domain, event.account), {}
        if who not in setups:
            person = owners.get(who, who)
            if person in latest:
                setups[who] = _changed(latest[person], random)
            else:
                setups[who] = _newcomer(people, random)
                people.append(setups[who])
            latest[person] = setups[who]
            values["email"] = setups[who].email
        values |= {"device": setups[who].device, "ip": _address(setups[who], event.time, random)}
        yield replace(event, identifiers={k: (v if raw else stable_id(v),) for k, v in values.items()})


def _newcomer(people: list[_Setup], random: Random) -> _Setup:
    public = random.choices(
        (_campus(random.randrange(_CAMPUSES)), _CARRIER, _VPN, ()),
        (_ON_CAMPUS, _ON_CARRIER, _ON_VPN, 1 - _ON_CAMPUS - _ON_CARRIER - _ON_VPN),
    )[0]
    setup = _Setup(
        network=random.randrange(_PROVIDER_NETWORKS),
        line=random.getrandbits(48),
        lease=None if random.random() < _STATIC else log_uniform(random, *_LEASE),
        elsewhere=public,
        away=random.uniform(0.1, 0.9),
        device=_device(random),
        email=f"{random.getrandbits(48):x}@example.org",
        careless=random.uniform(*_CARELESS),
    )
    if people and random.random() < _HOUSEHOLD:
        # Half of them join soon after their housemate, which is when they look most like a sock.
        mate = random.choice(people[-50:] if random.random() < 0.5 else people)
        device = mate.device if random.random() < _FAMILY_DEVICE else setup.device
        return replace(setup, network=mate.network, line=mate.line, lease=mate.lease, device=device)
    return setup


def _changed(old: _Setup, random: Random) -> _Setup:
    """The same person's next account."""
    fresh = _newcomer([], random)
    tagged = f"{old.email.partition('@')[0].partition('+')[0]}+{random.randrange(1000)}@example.org"
    new = replace(
        old,
        device=old.device if random.random() < old.careless else fresh.device,
        email=tagged if random.random() < _SAME_MAILBOX else fresh.email,
    )
    if random.random() < old.careless:
        return new
    if random.random() < _TAKES_VPN:
        return replace(new, elsewhere=_VPN, away=1.0)
    network = old.network if random.random() < _SAME_NETWORK else fresh.network
    return replace(new, network=network, line=fresh.line)


def _address(setup: _Setup, time: float, random: Random) -> str:
    if setup.elsewhere and random.random() < setup.away:
        return random.choice(setup.elsewhere)
    period = time // setup.lease if setup.lease else 0
    host = int(stable_id(str(setup.line), str(period)), 16) % 254 + 1
    return f"10.{setup.network // 256}.{setup.network % 256}.{host}"


def _device(random: Random) -> str:
    common = random.random() < _COMMON_DEVICE
    return f"model-{random.randrange(_COMMON_DEVICES)}" if common else f"{random.getrandbits(64):016x}"


def _campus(number: int) -> tuple[str, ...]:
    return tuple(f"10.200.{number}.{host}" for host in range(1, 2 + number % 3))


_CARRIER = tuple(f"100.64.{n // 100}.{n % 100 + 1}" for n in range(_CARRIER_ADDRESSES))
_VPN = tuple(f"10.201.{n // 4}.{n % 4 + 1}" for n in range(_VPN_EXITS))
