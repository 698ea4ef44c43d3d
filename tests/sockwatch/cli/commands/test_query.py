import json
import re

import pytest

from detectors.errors import SockwatchError
from sockwatch.api.state import State


def test_similar_keeps_to_the_banned_and_sums_up_the_best(replayed, run_sockwatch):
    older, newer = replayed.truth.evasion[0]
    banned = {event.account for event in replayed.events if event.kind == "ban"}
    ask = ("similar", newer, "--banned", "--state", replayed.state)
    matches = [match["account"] for match in json.loads(run_sockwatch(*ask, "--json").stdout)["matches"]]
    assert matches[0] == older and len(matches) > 1 and banned.issuperset(matches)
    printed = " ".join(run_sockwatch(*ask).stdout.split())
    assert "among the banned account probability score events banned" in printed
    assert re.search(f"{newer} and {older} are [a-z ]+ one person, evading a ban", printed)


def test_a_papers_method_cannot_keep_to_the_banned(replayed):
    with State(replayed.state) as state, pytest.raises(SockwatchError, match="only the fused method"):
        state.similar(replayed.truth.banned[0], method="lpa", banned=True)


def test_show_speaks_of_posts_and_calls_nothing_else_a_score(replayed, run_sockwatch):
    printed = run_sockwatch("show", replayed.truth.shared[0], "--state", replayed.state).stdout
    assessments = printed[printed.index("\nnewcomer") :]
    assert not re.search(r"\b(score|edits?|bytes)\b", assessments)
