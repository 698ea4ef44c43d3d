import pytest

from detectors.alert import Evidence
from detectors.event import Post
from detectors.evidence.habits import HabitRates, compare_habits
from detectors.evidence.summary import summarise


def test_a_summary_names_the_first_habit_for_and_against():
    newer = [Post(n, f"{n}0.  Or not\nCheers") for n in range(8)]
    older = [Post(n, f"{n}1.  Fine") for n in range(8)]
    found = compare_habits(HabitRates(), newer, older)
    reasons = [Evidence("style", 4.0, found.style), Evidence("contrary", 0.0, found.contrary)]
    assert summarise("ban_evasion", ["new", "old"], 0.95, reasons) == (
        "new and old are very probably one person, evading a ban (95%)."
        " For it: the way they type (both put two spaces after a full stop)."
        " Against it: only the newer tends to sign off with “Cheers”."
    )


def test_a_negative_weight_is_never_said_to_speak_for_a_link():
    reasons = [Evidence("words", -2.0, "Both write “xboo”: …"), Evidence("base_rate", 1.0, "…")]
    assert summarise("sockpuppet", ["a", "b"], 0.04, reasons) == (
        "a and b are unlikely to be one person (4%). Little speaks for it. Against it: their choice of words."
    )


@pytest.mark.parametrize(
    ("probability", "claim"),
    [
        (None, "No probability can be given that ann is written by more than one person."),
        (0.3, "ann is possibly written by more than one person (30%)."),
        (0.999, "ann is very probably written by more than one person (over 99%)."),
    ],
)
def test_the_claim_is_as_strong_as_the_probability(probability, claim):
    assert summarise("shared_account", ["ann"], probability, []) == claim
