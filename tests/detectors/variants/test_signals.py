from random import Random

import numpy as np
import pytest

from detectors.settings import Settings
from detectors.variants.signals import SIGNALS, WIDTH, CrowdAttitude, ItemAttributes, RatingHabits
from state.codec import decode, encode

PEOPLE = 40


@pytest.fixture(scope="module")
def raters(account):
    """Two accounts for each person: first everyone's first, then everyone's second."""

    def ratings(person, random):
        taste = Random(person)
        genres, scores = ([taste.random() ** 3 for _ in range(count)] for count in (12, 5))
        for _ in range(80):
            genre, score = random.choices(range(12), genres)[0], random.choices(range(1, 6), scores)[0]
            yield {
                "item": f"{genre}-{random.randrange(20)}",
                "item_attributes": {"genre": (f"g{genre}",)},
                "rating": score,
                "tags": (random.choice(["good", "good", f"t{genre}", f"own{person}"]),),
            }

    random = Random(0)
    return [account(*ratings(person, random)) for _ in range(2) for person in range(PEOPLE)]


@pytest.mark.parametrize("kind", SIGNALS)
def test_strangers_score_about_zero_and_one_persons_accounts_score_high(kind, raters):
    rows = kind.fit(raters, Settings()).describe(raters)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    cosines = rows[:PEOPLE] @ rows[PEOPLE:].T
    assert rows.shape[1] <= WIDTH
    assert abs(cosines[~np.eye(PEOPLE, dtype=bool)].mean()) < 0.05
    assert cosines.diagonal().mean() > 0.5


@pytest.mark.parametrize("kind", SIGNALS)
def test_abstains_without_its_data(kind, raters, account):
    writer = account({"text": "Only words.", "item": "thread"})
    assert kind.fit([writer] * 50, Settings()) is None
    signal = kind.fit(raters, Settings())
    assert not signal.describe([writer]).any()
    assert signal.explain(writer, raters[0]).startswith("They ")


@pytest.mark.parametrize("kind", SIGNALS)
def test_describes_alike_once_stored(kind, raters):
    signal = kind.fit(raters, Settings())
    assert (decode(encode(signal), kind).describe(raters) == signal.describe(raters)).all()


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (RatingHabits, "a rating of 1 (100% and 100% of theirs)"),
        (CrowdAttitude, "give 1 to items that others"),
        (ItemAttributes, "items with genre 'g3'"),
    ],
)
def test_explains_in_words_a_reviewer_can_check(kind, words, raters, account):
    event = {"item": "3-0", "rating": 1, "tags": ("good", "own7"), "item_attributes": {"genre": ("g3",)}}
    assert words in kind.fit(raters, Settings()).explain(account(event), account(event))
