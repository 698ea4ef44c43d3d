import numpy as np

from detectors.event import DAY, HOUR, Post
from detectors.shared.writers import Writers

NEW_YEAR = 1_704_067_200  # 2024


def told(timeline, texts=("Well, that works.", "yeah it works lol")):
    second = np.array([digit == "2" for digit in timeline])
    posts = [
        Post(NEW_YEAR + day * DAY + (23 if other else 9) * HOUR, texts[int(other)])
        for day, other in enumerate(second)
    ]
    return Writers.of(posts, second.astype(float))


def test_a_handover_is_dated_despite_strays():
    found = told("1112" + "1" * 16 + "2" * 15 + "12222")
    assert (found.pattern, found.since, found.turns) == ("handover", "2024-01-21T23:00:00Z", 1)
    assert "left on 2024-01-20, and the second took over on 2024-01-21" in found.timing()


def test_turns_are_dated_from_the_second_writers_first_stretch():
    found = told("12" + "1" * 10 + "2221112221112222111")
    assert (found.pattern, found.since[:10], found.turns) == ("alternating", "2024-01-13", 8)


def test_the_first_writer_is_the_one_who_came_first():
    assert told("2" * 20 + "1" * 20).timeline == "1" * 20 + "2" * 20
    assert told("2" * 6 + "1" * 12 + "2" * 22).timeline == "1" * 6 + "2" * 12 + "1" * 22


def test_each_writer_gets_their_own_hours_and_habits_without_restatements():
    first, second = told("1122" * 10).writers
    assert first.in_hours == second.in_hours == 20
    assert (9 - first.hours[0]) % 24 < 8 and (23 - second.hours[0]) % 24 < 8
    [mine], [theirs] = first.traits, second.traits
    assert (mine.posts, mine.others, theirs.posts, theirs.others) == (20, 0, 20, 0)
    assert (mine.habit, mine.excerpt) == ("open posts with “Well”", "Well, that works.")
    assert (theirs.habit, theirs.excerpt) == ("open posts with “yeah”", "yeah it works lol")


def test_writers_with_nothing_between_them_have_no_habits():
    assert [writer.traits for writer in told("12" * 20, ("Same.", "Same.")).writers] == [(), ()]


def test_two_posts_are_not_a_writer():
    assert told("1" * 38 + "22") is None
