import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.linking import features as f
from detectors.linking.fitting import Examples, fit_additive
from detectors.linking.model import Additive, Term, shipped_model
from detectors.linking.signal_search import MAX_LOG_ODDS, SignalWeight
from detectors.linking.statistics import Statistics
from detectors.odds import logit


def examples(log_odds, size=20_000):
    random, rows = np.random.default_rng(0), np.zeros((size, f.WIDTH))
    rows[:, f.WORDS], rows[:, f.HOURS] = random.uniform(0, 7, size), random.uniform(-2, 3, size)
    rows[:, f.PASSAGES] = random.random(size) < 0.1
    return [Examples(rows, random.logistic(size=size) < log_odds(rows), np.ones(size))]


def test_a_term_is_linear_between_its_knots_and_flat_beyond():
    model, rows = Additive(-1, {"hours": Term([-2, 0, 4], [-3, 0, 1])}), np.zeros((5, f.WIDTH))
    rows[:, f.HOURS], rows[:, f.WORDS] = [-9, -1, 0, 2, 99], 5
    assert model.log_odds(rows).tolist() == [-4, -2.5, -1, -0.5, 0]


def test_a_fit_recovers_the_truth_within_each_features_direction_and_bound():
    def truth(rows):
        return rows[:, f.WORDS] - 4 - 0.2 * rows[:, f.HOURS]

    model = fit_additive(examples(truth), f.FEATURES, None, 0.5)
    assert model.term(f.WORDS, 6) - model.term(f.WORDS, 2) == pytest.approx(4, abs=0.3)
    assert model.term(f.HOURS, 3) == model.term(f.HOURS, -2) == model.term(f.IDENTIFIERS, 12) == 0
    pasted = fit_additive(examples(lambda rows: 9 * rows[:, f.PASSAGES] - 4), f.FEATURES, None, 0.5)
    assert pasted.term(f.PASSAGES, 1) == pytest.approx(f.FEATURES[f.PASSAGES].most, abs=0.01)


def test_a_refit_keeps_what_its_examples_do_not_show():
    shipped = shipped_model().final
    model = fit_additive(examples(lambda rows: rows[:, f.WORDS] - 4, 2000), f.FEATURES, shipped, 10)
    assert model.term(f.IDENTIFIERS, 12) == pytest.approx(shipped.term(f.IDENTIFIERS, 12), abs=0.01)
    assert model.term(f.WORDS, 7) != shipped.term(f.WORDS, 7)


def test_the_shipped_model_keeps_to_its_declared_directions_and_bounds():
    for part in (shipped_model().screen, shipped_model().final):
        for feature in filter(lambda feature: feature.name in part.terms, f.FEATURES):
            steps = np.diff(part.terms[feature.name].log_odds)
            assert (steps * feature.direction >= 0).all() and np.abs(steps).sum() <= feature.most + 0.01


@given(st.floats(0, 1e7), st.floats(0, 1), st.floats(-1, 1), st.floats(0.01, 1), st.floats(0, 3))
def test_no_history_lets_the_base_rate_and_one_tried_signal_raise_an_alert(
    judged, share, cosine, spread, separation
):
    model = shipped_model().final
    rates = Statistics(judged=judged, found=[judged * share] * 2).base_rates()
    signal = float(SignalWeight(0, spread, separation).weigh(np.array(cosine)))
    adapted = model.term(f.BASE_RATE, rates[0]) + model.term(f.OTHER_RATE, rates[1])
    assert abs(signal) <= MAX_LOG_ODDS and model.intercept + adapted + signal < logit(0.9)
