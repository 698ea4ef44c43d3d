"""Who is in a synthetic community: its accounts, the writers behind them, and when each is active."""

from itertools import combinations
from random import Random

from msgspec import Struct

from streams.synthetic.phrases import phrases

DAYS = 360
# Of a domain's accounts. Each link takes two.
EVADERS, PUPPETEERS, SHARED, BANNED_FOR_GOOD = 0.035, 0.025, 0.015, 0.05
# Posts an account follow a log-normal law with this sigma: most write little, and a few write a great deal.
ACTIVITY_SPREAD = 1.0
MOST_POSTS = 1500
PLANTED_POSTS, SHARED_POSTS = 24, 90  # at least
DISGUISED = 0.3  # the share of second accounts whose writer drops the obvious habits
SIMILAR_NAME = 0.25  # and of those that keep half of the first one's name
RETURNS, SOCK_POSTS = (2, 4), (3, 8)  # of a serial evader, and of each of their later accounts


class Truth(Struct, frozen=True):
    """What was planted. A pair is the older account and then the newer; names are unique across domains."""

    evasion: tuple[tuple[str, str], ...]
    concurrent: tuple[tuple[str, str], ...]
    shared: tuple[str, ...]
    banned: tuple[str, ...]  # and never came back
    serial: tuple[tuple[str, ...], ...] = ()  # a banned account, and its owner's short-lived later ones

    def links(self) -> set[frozenset[str]]:
        groups = self.evasion + self.concurrent + self.serial
        return {frozenset(pair) for group in groups for pair in combinations(group, 2)}


class Person(Struct, frozen=True, gc=False):
    seed: int  # of the writer's habits
    hour: float  # when they usually post, UTC
    spread: float  # in hours


class Member(Struct, frozen=True, gc=False):
    """An account. It signs up on day `start`, and posts from the next day until day `end`."""

    domain: str
    name: str
    people: tuple[Person, ...]  # none for a bot
    start: int
    end: int
    posts: int
    banned: bool = False  # on day `end`
    disguise: bool = False


class Cast:
    """Draws the members of each domain in turn."""

    def __init__(self, seed: int, median_posts: int) -> None:
        self.members: list[Member] = []
        self._random = Random(f"cast {seed}")
        self._median_posts = median_posts
        self._names: set[str] = set()
        self._evasion: list[tuple[str, str]] = []
        self._concurrent: list[tuple[str, str]] = []
        self._shared: list[str] = []
        self._banned: list[str] = []
        self._serial: list[tuple[str, ...]] = []

    def truth(self) -> Truth:
        return Truth(
            tuple(self._evasion),
            tuple(self._concurrent),
            tuple(self._shared),
            tuple(self._banned),
            tuple(self._serial),
        )

    def populate(self, domain: str, accounts: int, serial: float = 0.0) -> None:
        full = len(self.members) + accounts
        for _ in range(round(accounts * serial)):
            self._serial.append(self._serial_evader(domain))
        for _ in range(round(accounts * EVADERS)):
            self._evasion.append(self._pair(domain, evading=True))
        for _ in range(round(accounts * PUPPETEERS)):
            self._concurrent.append(self._pair(domain, evading=False))
        for _ in range(round(accounts * SHARED)):
            self._shared.append(self._team(domain))
        for _ in range(round(accounts * BANNED_FOR_GOOD)):
            self._banned.append(self._ordinary(domain, banned=True))
        self.members.append(Member(domain, self._name("bot"), (), 0, DAYS, self._median_posts))
        while len(self.members) < full:
            self._ordinary(domain, banned=False)

    def _ordinary(self, domain: str, *, banned: bool) -> str:
        # A third are there from the first month, so that the domain has a population before any planted case.
        start = self._random.randrange(30 if self._random.random() < 1 / 3 else DAYS - 30)
        end = min(DAYS, start + self._random.randrange(20, 240))
        self.members.append(
            Member(domain, self._name(), (self._person(),), start, end, self._posts(), banned)
        )
        return self.members[-1].name

    def _pair(self, domain: str, *, evading: bool) -> tuple[str, str]:
        random, people = self._random, (self._person(),)
        start = random.randrange(20, 140)
        end = start + random.randrange(80, 120)
        older = Member(domain, self._name(), people, start, end, PLANTED_POSTS + self._posts(), evading)
        back = end + random.randrange(3, 30) if evading else end - random.randrange(20, 50)
        name = self._name(older.name.split("_")[1] if random.random() < SIMILAR_NAME else None)
        until = min(DAYS, back + random.randrange(50, 110))
        posts = PLANTED_POSTS + self._posts()
        self.members += [
            older,
            Member(domain, name, people, back, until, posts, False, random.random() < DISGUISED),
        ]
        return older.name, name

    def _serial_evader(self, domain: str) -> tuple[str, ...]:
        random, people = self._random, (self._person(),)
        start = random.randrange(20, 180)
        end = start + random.randrange(60, 100)
        lives = [Member(domain, self._name(), people, start, end, PLANTED_POSTS + self._posts(), True)]
        for _ in range(random.randint(*RETURNS)):
            start = lives[-1].end + random.randrange(1, 10)
            end, posts = start + random.randrange(4, 10), random.randint(*SOCK_POSTS)
            lives.append(
                Member(domain, self._name(), people, start, end, posts, True, random.random() < DISGUISED)
            )
        self.members += lives
        return tuple(life.name for life in lives)

    def _team(self, domain: str) -> str:
        people = tuple(self._person() for _ in range(self._random.choice((2, 2, 3))))
        start = self._random.randrange(60, 180)
        self.members.append(Member(domain, self._name(), people, start, DAYS, SHARED_POSTS + self._posts()))
        return self.members[-1].name

    def _person(self) -> Person:
        random = self._random
        # Evenings in Europe, the Americas and East Asia.
        hour = random.gauss(random.choice((19, 19, 1, 1, 11)), 3)
        return Person(random.getrandbits(62), hour, random.uniform(1.5, 4))

    def _posts(self) -> int:
        return min(MOST_POSTS, 1 + int(self._median_posts * self._random.lognormvariate(0, ACTIVITY_SPREAD)))

    def _name(self, animal: str | None = None) -> str:
        book, random = phrases(), self._random
        while True:
            number = random.randrange(10, 100 + len(self._names) // 100)
            name = f"{random.choice(book.adjectives)}_{animal or random.choice(book.animals)}_{number}"
            if name not in self._names:
                self._names.add(name)
                return name
