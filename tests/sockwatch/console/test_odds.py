from itertools import pairwise

import pytest

from detectors.alert import Evidence
from sockwatch.console.odds import Findings, add_up, findings


def test_the_sum_starts_at_the_base_rate_and_each_step_where_the_last_ended():
    reasons = [Evidence("words", 7, ""), Evidence("name", 0, ""), Evidence("rivals", -1, "")]
    total = add_up([*reasons, Evidence("base_rate", -3, "")], 0.953)
    assert [step.evidence.signal for step in total.steps] == ["base_rate", "words", "rivals"]
    assert [round(step.probability, 3) for step in total.steps] == [0.047, 0.982, 0.953]
    assert total.steps[0].start == total.even
    assert all(a.end == b.start for a, b in pairwise(total.steps))
    assert not total.capped


def test_a_missing_base_rate_is_what_the_probability_leaves_over():
    first, last = add_up([Evidence("writers", 4, "")], 0.5).steps
    assert (first.evidence.weight, last.probability) == pytest.approx((-4, 0.5))


def test_a_capped_probability_is_pointed_out():
    assert add_up([Evidence("words", 20, ""), Evidence("base_rate", -3, "")], 0.999).capped


def test_findings_take_the_side_of_their_sign_and_contrary_habits_oppose():
    weights = {"base_rate": -5, "name": 1, "style": 4, "hours": -1, "tags": 0.1, "contrary": 0, "ban": 0}
    _, name, style, hours, _, contrary, ban = reasons = [Evidence(*pair, "") for pair in weights.items()]
    assert findings(reasons) == Findings([style, name], [hours, contrary], [ban])
