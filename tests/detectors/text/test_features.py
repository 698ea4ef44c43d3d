from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.text.features import BOUNDS, JARGON, PHRASES, SHAPES, WORDS, count_style, style_by_post

TEXTS = st.lists(st.text() | st.text("ab A.,_/\n1'é界"), max_size=5)


def buckets(text, view):
    return {key for key in count_style([text])[0].keys.tolist() if BOUNDS[view] <= key < BOUNDS[view + 1]}


def style(text):
    return [key for key in count_style([text])[0].keys.tolist() if key < BOUNDS[4]]


def test_a_feature_counts_once_a_post():
    assert set(count_style(["ha ha ha ha"] * 3)[0].counts.tolist()) == {3}


@given(TEXTS)
def test_counts_are_the_same_together_or_post_by_post(texts):
    counted = count_style(texts)[0]
    alone = Counter(bucket for text in texts for bucket in style_by_post([text])[0].tolist())
    assert dict(zip(counted.keys.tolist(), counted.counts.tolist(), strict=True)) == alone


def test_case_is_kept_in_words_and_only_classes_in_shapes():
    assert buckets("Hello", WORDS) != buckets("hello", WORDS)
    assert (
        buckets("Red fox, 12!", SHAPES)
        == buckets("Серый волк, 7!", SHAPES)
        != buckets("red fox, 12!", SHAPES)
    )


@pytest.mark.parametrize("text", ["今天天气", "こんにち", "กขคง"])
def test_without_spaces_each_character_is_a_token(text):
    assert len(buckets(text, WORDS)) == len(set(text))
    assert len(buckets(text, PHRASES)) == len(text) + 1


@pytest.mark.parametrize(
    "name", ["src/main.py", "https://example.org/a?b=1", "max_size", "getValue", "0x1F2A"]
)
def test_identifiers_are_jargon_and_not_style(name):
    assert style(f"have a look at {name} today") == style("have a look at some_thing today")
    assert len(buckets(f"have a look at {name} today", JARGON)) == 1


@pytest.mark.parametrize("text", ["either and/or both", "see e.g. this", "well...ok then", "it's 2nd best"])
def test_ordinary_words_are_not_jargon(text):
    assert not buckets(text, JARGON)


def test_a_line_that_is_mostly_identifiers_is_no_prose():
    assert not style("Update src/main.py") and style("fine by me")
    assert style("make_all: build/x.o failed\nany idea?") == style("any idea?")


def test_a_line_has_one_template_whatever_its_middle():
    lines = [
        "Last edited by Ann, 2 times in total",
        "Last edited by Bob on Monday, 1 time in total",
        "I like it a lot",
    ]
    first, second, other = count_style(lines)[1].tolist()
    assert first == second != other
