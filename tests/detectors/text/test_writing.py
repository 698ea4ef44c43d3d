import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.text.prose import prose
from detectors.text.writing import BUCKETS, SINGLE_WORDS, STYLE_START, read

LONG = "the quick brown fox jumps over the lazy dog and then runs away into the forest"


def group(texts, start=0, end=STYLE_START):
    writing = read(texts)
    return {
        b: n
        for b, n in zip(writing.buckets.tolist(), writing.counts.tolist(), strict=True)
        if start <= b < end
    }


def test_words_survive_a_change_of_case_and_punctuation_and_style_does_not():
    tidy, sloppy = ["Well, I don't know. Do you?"], ["well i dont know do you"]
    assert group(tidy) == group(sloppy)
    assert group(tidy, STYLE_START, BUCKETS) != group(sloppy, STYLE_START, BUCKETS)


def test_a_feature_counts_once_a_post_and_a_long_line_once_an_account():
    assert set(group(["ha ha ha"] * 3).values()) == {3}
    assert group([LONG] * 3) == group([LONG]) and read([LONG] * 3).posts == 1


@pytest.mark.parametrize("text", ["今天天气", "こんにち", "กินข้าว"])
def test_without_spaces_each_character_is_a_word(text):
    assert len(group([text], 0, SINGLE_WORDS)) == len(set(text))


def test_direction_marks_change_nothing():
    assert group([prose("\u202bשלום\u200f עולם!\u202c")], 0, BUCKETS) == group(["שלום עולם!"], 0, BUCKETS)


def test_a_passage_is_found_whatever_surrounds_it_and_its_line_can_be_left_out():
    first, second = read([f"Look: {LONG} 1"]), read([f"mine\nhe said {LONG.upper()}, 22 times"])
    shared = np.intersect1d(first.passages, second.passages)
    assert len(shared) and not len(np.intersect1d(first.passages, read([LONG[::-1]]).passages))
    assert read([f"mine\nhe said {LONG}"], shared).buckets.tolist() == read(["mine"]).buckets.tolist()


@given(st.lists(st.text() | st.text("ab A.,_/\n1'é界", max_size=300), max_size=5))
def test_any_text_is_read(texts):
    writing = read(texts)
    assert (np.diff(writing.buckets.astype(int)) > 0).all() and (writing.counts <= writing.posts).all()
    assert writing.posts <= len(texts) and writing.bounds[-1] == len(writing.passages)
