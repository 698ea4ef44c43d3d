from random import Random

import pytest

from detectors.evaluation.disguises import REWRITES, Disguise

LINK = "https://example.org/You/are.here?a=1"
TEXT = f"Yeah, I don't think you are right about these particular problems. Maybe read {LINK} first! " * 4


@pytest.mark.parametrize("name", REWRITES)
def test_each_rewrite_changes_the_text_and_spares_links(name):
    disguised = Disguise((name,)).rewrite(TEXT, Random(0))
    assert disguised != TEXT.strip()
    assert disguised.count(LINK) == 4


def test_a_post_with_no_prose_gains_none():
    assert Disguise(opening="Yo ", closing=" xx").rewrite("> a quotation", Random(1)) == "> a quotation"
