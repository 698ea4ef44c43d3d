import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import msgpack

from detectors.event import Post
from detectors.evidence.habits import POSTS_READ, HabitRates, compare_habits
from detectors.snapshot import Snapshot

NO_RATES = HabitRates()
PASTE = "What the heck did you just say about me , you little rascal ?? i dont care , i graduated top..."


def posts(*texts):
    return [Post(float(time), text) for time, text in enumerate(texts)]


def labels(newer, older, heading=None, rates=NO_RATES):
    found = compare_habits(rates, posts(*newer), posts(*older))
    return [habit.label for habit in found.habits if heading in (None, habit.heading)]


def accounts(texts):
    return [Snapshot("d", f"u{n}", posts=tuple(posts(text))) for n, text in enumerate(texts)]


@pytest.mark.parametrize(
    ("newer", "older", "label"),
    [
        ("Try it.  It works", "No.  Never!", "put two spaces after a full stop"),
        ("Who knows...", "It might...", "end posts with “...”"),
        ("We dont mind", "They dont?", "write “dont” with no apostrophe"),
        ("Fine :P Go on", "Sure :P Why?", "use the emoticon “:P”"),
        ("それは面白いですねー。行きたい", "寒いですねー！雪です。", "end sentences with “ですねー”"),
        ("昨日ラーメンを食べた", "私もラーメンが好き。", "write “ラーメン”"),
        ("我们明天去吧！好不好", "你先休息一下吧。", "end sentences with “吧”"),
        ("ไปกินข้าวกันนะครับ", "ขอบคุณมากนะครับ แล้วเจอกัน!", "end sentences with “นะครับ”"),
        ("هل هذا صحيح ؟ لا أعرف", "متى نبدأ ؟ أخبروني.", "put a space before “؟”"),
        ("אני חושב שבעצם זה נכון", "לא ברור, שבעצם כולם יודעים.", "write “שבעצם”"),
    ],
)
def test_a_habit_is_named_as_a_person_would_from_one_post_each(newer, older, label):
    assert label in labels([newer], [older])


def test_each_sentence_has_a_real_excerpt_from_each_account():
    newer, older = posts("Nice work.  I dont see a bug :)"), posts("They dont.  Ask again :) Or not?")
    found = compare_habits(NO_RATES, newer, older)
    assert len(found.habits) == 3
    for habit in found.habits:
        for usage, (post,) in ((habit.newer, newer), (habit.older, older)):
            assert usage.excerpt.strip("…").replace("␣", " ") in post.text
            assert usage.excerpt in found.style


def test_no_part_of_a_word_or_a_link_is_a_habit():
    newer = ["The 3D engine is for your phone at example.org/zebrafish"]
    older = ["Vitamin D helps, dear youngster: example.com/zebrafish?"]
    assert labels(newer, older, "words") == []


def test_one_habit_is_told_under_one_heading():
    newer = [f"Howdy all, {topic}" for topic in ("is it fast?", "look here!", "a bug.")]
    older = [f"Howdy all, {topic}" for topic in ("good news", "any tips??", "we won :)")]
    assert [label for label in labels(newer, older) if "howdy" in label.lower()] == [
        "open posts with “Howdy”"
    ]


@pytest.mark.parametrize(
    "paste",
    [
        PASTE,
        "i dont buy their zebra lies!!",
        "これは有名なコピペですねー。ラーメンを食べながら読んでください〜。とても長い文章です…",
    ],
)
def test_text_that_both_pasted_is_nobodys_style(paste):
    assert labels([paste] * 3, [paste] * 3) == []
    assert labels([f"Look!\n{paste}"], [f"{paste}\nWho wrote it?"]) == []


def test_a_signature_block_is_one_habit():
    newer, older = ([f"{n}{side}\n- Quentin Oakes\nRetro Corner" for n in range(4)] for side in "ab")
    assert labels(newer, older) == ["sign off with “Retro Corner”"]


def test_asking_a_question_is_no_way_to_end_a_post():
    assert labels(["Why ?"], ["How ?"]) == ["put a space before “?”"]


def test_a_run_of_marks_is_not_denied_of_one_who_types_a_longer_run():
    newer, older = ([f"{n}{dots} Fine" for n in range(9)] for dots in ("..", "..."))
    assert labels(newer, older, "contrary") == ["punctuate with “...”"]


def test_a_line_that_the_platform_adds_is_nobodys_style():
    def edited(n):
        return f"Last edited by {'x' * n} on day {n}; edited once in total"

    rates = HabitRates.fit(accounts(f"Hello\n{edited(n)}" for n in range(1, 7)))
    assert labels([f"Yes!\n{edited(8)}"], [f"No?\n{edited(9)}"], rates=rates) == []


def test_a_signature_that_only_one_uses_speaks_against():
    newer = posts(*[f"{n} stands.\nCheers" for n in range(8)], "No.", "Yes.")
    older = posts(*[f"{n} fails." for n in range(10)])
    assert compare_habits(NO_RATES, newer, older).contrary.startswith(
        "Only the newer tends to sign off with “Cheers”: in 8 of 10 posts (“7 stands.↵Cheers”),"
        " against 0 of 10 posts for the older."
    )


def test_what_everyone_does_is_not_worth_saying():
    pair = ["Well it might..."], ["Who knows..."]
    rates = HabitRates.fit(accounts(f"Number {n}..." for n in range(60)))
    assert labels(*pair) and not labels(*pair, rates=rates)


def test_a_language_that_nobody_else_writes_is_no_choice_of_words():
    pair = ["Das ist eigentlich egal"], ["Eigentlich wollte ich schlafen"]
    rates = HabitRates.fit(accounts(f"It is number {n}" for n in range(60)))
    assert labels(*pair, "words") == ["write “eigentlich”"]
    assert labels(*pair, "words", rates) == []


def test_only_the_latest_posts_are_read_and_the_count_says_so():
    older = posts("Plain.", *["Maybe..."] * POSTS_READ)
    assert (
        f"{POSTS_READ} of its last {POSTS_READ} posts"
        in compare_habits(NO_RATES, posts("So..."), older).style
    )


def test_an_account_without_text_has_no_habits():
    assert compare_habits(NO_RATES, [Post(1.0)], posts("Hello...")).habits == ()


def test_rates_survive_storage_and_hold_no_words():
    rates = HabitRates.fit(accounts(["the walrus said so"] * 4))
    stored = msgpack.encode(rates)
    assert rates.counts and msgpack.decode(stored, type=HabitRates) == rates
    assert b"walrus" not in stored


@given(st.lists(st.text(), max_size=4), st.lists(st.text(" .!?\n(aiI'ね。w:א\u200f"), max_size=4))
def test_any_text_gives_spans_that_agree_with_the_counts(odd, marks):
    newer, older = posts(*odd, *marks), posts(*marks[::-1], *odd[:1])
    for habit in compare_habits(NO_RATES, newer, older).habits:
        assert habit.newer.count == sum(bool(habit.spans(post.text)) for post in newer)
        assert not re.search("[\x00-\x1f\u200f]", habit.newer.excerpt)
