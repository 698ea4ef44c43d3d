import json
from importlib.util import find_spec
from random import Random

import pytest
from typer.testing import CliRunner

from detectors.errors import SockwatchError
from detectors.event import DAY, HOUR, Event
from sockwatch.api import wordnet
from sockwatch.api.demo import write_events
from sockwatch.api.replaying import replay
from sockwatch.api.state import State
from sockwatch.api.variants import find_variants, identifiability, variant_accuracy, with_variants
from sockwatch.cli import build
from streams.config import Config

PEOPLE = 12


def ratings(name, person, count):
    random = Random(name)
    for day in range(count):
        genre = random.choice([person, person, random.randrange(PEOPLE)])
        yield Event(
            name,
            (20_000 + day) * DAY + (2 * person + random.uniform(0, 3)) * HOUR,
            item=f"{genre}-{random.randrange(30)}",
            rating=random.choice([1 + person % 5, random.randint(1, 5)]),
            tags=(random.choice(["dog", "terrier"] if person else ["violin", "cello"]),),
            item_attributes={"genre": (f"g{genre}",)},
        )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Ratings with no text. `twin` and `tiny` are person 3 again; `idle` has only signed up."""
    folder = tmp_path_factory.mktemp("ratings")
    accounts = [(f"p{person}", person, 40) for person in range(PEOPLE)] + [("twin", 3, 40), ("tiny", 3, 3)]
    events = [event for account in accounts for event in ratings(*account)]
    write_events(folder / "events.jsonl", [*events, Event("idle", 20_000 * DAY, kind="register")])
    replay(folder / "events.jsonl", state=folder / "state", config=Config())
    return folder / "state"


@pytest.fixture(scope="module")
def view(folder):
    with State(folder, Config()) as state:
        yield state.domain()


def command(folder, *arguments):
    return CliRunner().invoke(build(), [*arguments, "--state", str(folder)], catch_exceptions=False).stdout


@pytest.mark.parametrize("method", ["variants", "fused"])
def test_ratings_with_no_text_are_linked(folder, method):
    row = json.loads(command(folder, "similar", "twin", "--method", method, "--top", "2", "--json"))
    assert "p3" in [match["account"] for match in row["matches"]]


def test_an_invisible_account_can_ask_but_is_never_an_answer(view):
    found = find_variants(view, ["tiny", "twin", "idle"], 99, Config())
    assert found["tiny"][0].account in {"p3", "twin"}
    assert {variant.account for variant in found["twin"]} == {f"p{person}" for person in range(PEOPLE)}
    assert found["idle"] == []


def test_top_shows_the_chosen_models(folder):
    options = ["--models", "hour,attribute:genre", "--metric", "cosine", "--top", "1"]
    [match] = json.loads(command(folder, "variants", "top", "twin", *options, "--json"))["matches"]
    assert (match["account"], list(match["models"])) == ("p3", ["hour", "attribute:genre"])
    assert match["score"] == pytest.approx(sum(match["models"].values()))
    assert "attribute:genre" in command(folder, "variants", "top", "twin", *options)


def test_twins_make_a_domain_indistinguishable(view, folder):
    config = with_variants(Config(), models=["hour"], metric="cosine", epsilon=0.8)
    found = identifiability(view, config)
    assert (found.accounts, found.visible, found.distinguishable) == (14, 13, False)
    assert (found.alike_accounts, found.alike_pairs) == pytest.approx((2 / 13, 1 / 78))
    assert identifiability(view, with_variants(config, theta=0.2)).distinguishable
    assert "13 of 14 accounts have 5 or more events" in command(folder, "variants", "check")


def test_accuracy_leaves_out_the_twins_and_matches_the_rest(view, folder):
    config = with_variants(Config(), models=["hour", "tags"], metric="cosine", epsilon=0.9)
    found = {result.model: result for result in variant_accuracy(view, config, top=3, repeats=2)}
    assert found["hour"].accounts == 11
    assert found["hour"].exact > 0.9 > found["tags"].top_k
    assert "combined" in command(folder, "variants", "accuracy", "--repeats", "1")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"models": ["hours"]}, "models: choose from comments, tags"),
        ({"metric": "l1"}, "metric: choose from cosine, euclidean"),
        ({"epsilon": 2}, "epsilon: Expected float <= 1"),
        ({"visibility": 41}, "needs two accounts with 41 or more events"),
        ({"models": ["semantic"], "wordnet": "absent"}, "cannot read WordNet: absent/index.noun"),
    ],
)
def test_bad_settings_name_their_cause(view, changes, message):
    with pytest.raises(SockwatchError, match=message):
        identifiability(view, with_variants(Config(), **changes))


def test_wordnet_relates_words_that_share_no_letters(view, need):
    need("The wordnet extra", find_spec("wn"))
    tree = wordnet.load_wordnet(None)
    assert tree.nodes("violins", 8) == tree.nodes("cello", 8) != tree.nodes("terrier", 8)
    assert tree.nodes("inhibit", 1) and not tree.nodes("in", 1)
    [found] = find_variants(view, ["p1"], 99, with_variants(Config(), models=["semantic"], level=8)).values()
    assert [variant.score for variant in found[:-1]] == pytest.approx([1] * 11, abs=1e-3)
    assert found[-1].account == "p0"


def test_a_missing_extra_gives_the_command_that_installs_it(monkeypatch):
    monkeypatch.setattr(wordnet, "find_spec", lambda name: None)
    wordnet.load_wordnet.cache_clear()
    with pytest.raises(SockwatchError, match=r'pip install "\.\[wordnet\]"'):
        wordnet.load_wordnet(None)


def test_files_that_are_not_wordnet_are_refused(tmp_path):
    for name in ("index.noun", "data.noun", "noun.exc"):
        (tmp_path / name).write_text("<html>Not found</html>\n")
    with pytest.raises(SockwatchError, match="not in WordNet's database format"):
        wordnet.load_wordnet(str(tmp_path))
