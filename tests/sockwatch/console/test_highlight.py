from hypothesis import given
from hypothesis import strategies as st

from detectors.evidence.catalogue import PHRASE
from detectors.evidence.habits import Habit, Usage
from sockwatch.console.highlight import Run, highlight

USED = Usage(1, 1, False, "")


def habits(*keys):
    return [Habit("style", key, "", USED, USED, "") for key in keys]


def test_a_habit_is_marked_where_it_was_counted_and_not_in_a_link():
    assert highlight("é heh https://a.example/heh", habits((PHRASE, "heh"))) == [
        Run("é "),
        Run("heh", 0),
        Run(" https://a.example/heh"),
    ]


def test_a_habit_inside_a_longer_one_stays_visible():
    runs = highlight("a kind of x", habits((PHRASE, "kind of"), (PHRASE, "of")))
    assert runs == [Run("a "), Run("kind ", 0), Run("of", 1), Run(" x")]


@given(st.text("ab é名😀,.\n", max_size=30))
def test_runs_spell_the_post(text):
    runs = highlight(text, habits((PHRASE, "ab"), ("ending", "."), ("loose_comma", ""), ("small_start", "")))
    assert "".join(run.text for run in runs) == text
