"""Reads the sentences as a moderator would, and counts each figure again without the code that made it."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest
from msgspec.structs import replace

from detectors.event import Post
from detectors.evidence.habits import HabitRates, compare_habits
from detectors.evidence.own_text import pasted_lines
from detectors.shared.writers import Writers
from detectors.snapshot import Snapshot
from detectors.text.prose import prose
from streams.synthetic import community
from streams.synthetic.phrases import phrases

USE = r"(its one post|\d+ of (?:its last )?\d+ posts)"
AGREEMENT = re.compile(
    rf"Both (.+?): the newer in {USE} \(“(.*?)”\), the older in {USE} \(“(.*?)”\)"
    r"; (under|about) (\d+)% of posts here"
)
DIFFERENCE = re.compile(rf"Only the (newer|older) tends to (.+?): in {USE} \(“(.*?)”\), against {USE} for")
TRAIT = re.compile(r"(?:They|;) (.+?) in (\d+) \(“(.*?)”\), against (\d+) of the other's (\d+)")

# What each label means in plain terms. A `{}` stands for the label's quoted part.
MEANINGS = {
    "put two spaces after a full stop": r"[^.\s]\.  \S",
    "put no space after a comma": r"[A-Za-z][a-z],[A-Za-z][a-z]",
    "put a space before a comma": r"\w ,",
    "put a space before “{}”": r"\w {}",
    "write “{}” in lower case": r"(?<!\S){}( [a-z]|'(m|ve|d|ll)\b)",
    "start posts in lower case": r"\A[a-z]",
    "start sentences in lower case": r"[a-z]{{3}}[.?!] +[a-z]",
    "write “{}” with no apostrophe": r"\b{}\b",
    "write “{}”": r"(?i)(?<!\w)(?<!\w['-]){}(?!['-]?\w)",
    "punctuate with “{}”": r"(?<![.!?]){}(?![.!?])",
    "use “{}” as a dash": r"\w {} \w",
    "write “{}” between words": r"[A-Za-z] {} [A-Za-z]",
    "use exclamation marks": r"\w!",
    "use semicolons": r"[a-z]; [A-Za-z]",
    "use the emoticon “{}”": r"(?<!\S){}(?!\S)",
    "use “{}”": "{}",
    "open posts with “{}”": r"\A{}(?!['-]?\w)",
    "end posts with “{}”": r"(?<![.!?]){}\Z",
    "end posts with no punctuation": r"(?<![:;=])(?<![:;=]-)[A-Za-z]\Z",
    "sign off with “{}”": r"\n{}\Z",
    "leave a blank line between paragraphs": r"\n\n\S",
    "break lines in mid-sentence": r"[a-z] ?\n[a-z]",
}


def showing(label, posts):
    quoted = re.search("“(.+)”", label)
    meaning = MEANINGS[re.sub("“.+”", "“{}”", label)]
    return [
        post for post in posts if re.search(meaning.format(re.escape(quoted[1]) if quoted else ""), post.text)
    ]


def check(label, use, excerpt, posts):
    count, of = (1, 1) if use == "its one post" else map(int, re.findall(r"\d+", use))
    assert ("its last" in use) == (of < len(posts))
    found = showing(label, posts[-of:])
    assert len(found) == count, (label, use)
    if excerpt is not None:
        typed = excerpt.strip("…").replace("␣", " ").replace("↵", "\n")
        assert any(typed in post.text for post in found)


@pytest.fixture(scope="module")
def forum():
    """Posts with no quotation or footer, which the evidence does not count."""
    made, posts = community(accounts=120), defaultdict(list)
    for event in made.events:
        if event.text and not event.bot and not event.text.endswith(phrases().boilerplate):
            posts[event.account].append(Post(event.time, prose(event.text), event.item))
    pairs = [*made.truth.evasion, *made.truth.concurrent, *pairwise(list(posts)[:40])]
    return posts, [(posts[newer], posts[older]) for older, newer in pairs]


@pytest.mark.parametrize("size", [1, 4, 30])
def test_every_figure_about_two_accounts(forum, size):
    accounts, pairs = forum
    sample = [Snapshot("d", name, posts=tuple(posts[-6:])) for name, posts in accounts.items()]
    stock = HabitRates.fit(sample).boilerplate_lines
    sample = [replace(a, posts=tuple(p for p in a.posts if not stock([p.text]))) for a in sample]
    rates, everyone = HabitRates.fit(sample), [post for account in sample for post in account.posts]
    checked = 0
    for newer, older in pairs:
        sides = {"newer": newer[:size], "older": older}
        found = compare_habits(rates, *sides.values())
        if any(habit.copied for habit in found.habits):
            continue
        agreements = AGREEMENT.findall(f"{found.style} {found.words}")
        differences = DIFFERENCE.findall(found.contrary)
        assert len(agreements) + len(differences) == len(found.habits)
        checked += len(found.habits)
        for label, new_use, new_excerpt, old_use, old_excerpt, under, percent in agreements:
            check(label, new_use, new_excerpt, sides["newer"])
            check(label, old_use, old_excerpt, older)
            usual = 100 * len(showing(label, everyone)) / len(everyone)
            assert (
                usual < int(percent) if under == "under" else usual == pytest.approx(int(percent), abs=0.5)
            ), label
        for side, label, use, excerpt, other_use in differences:
            check(label, use, excerpt, sides[side])
            check(label, other_use, None, sides["older" if side == "newer" else "newer"])
    assert checked >= 15


def test_every_figure_about_the_writers_of_a_shared_account(forum):
    checked = 0
    for first, second in pairwise([posts[:25] for posts in forum[0].values() if len(posts) >= 25][:10]):
        if pasted_lines(*([post.text for post in side] for side in (first, second))):
            continue
        writers = Writers.of(first + second, np.repeat([0.0, 1.0], 25))
        for sentence, own, other in zip(writers.habits(), (first, second), (second, first), strict=True):
            made, within, start = map(
                int, re.search(r"made (\d+) posts, (\d+) .*? (\d+):", sentence).groups()
            )
            assert (made, within) == (25, sum((post.time // 3600 - start) % 24 < 8 for post in own))
            for label, count, excerpt, others, of in TRAIT.findall(sentence):
                check(label, f"{count} of {made} posts", excerpt, own)
                check(label, f"{others} of {of} posts", None, other)
                checked += 1
    assert checked >= 10
