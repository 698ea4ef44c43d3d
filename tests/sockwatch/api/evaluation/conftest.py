import json

import pytest

from sockwatch.api.evaluation.evaluating import evaluate


@pytest.fixture(scope="session")
def known(replayed_small, tmp_path_factory):
    """The small synthetic community, evaluated against its own truth."""
    groups = tmp_path_factory.mktemp("known") / "groups.json"
    groups.write_text(json.dumps([sorted(pair) for pair in replayed_small.truth.links()]))
    return evaluate(replayed_small.file, groups=groups, config=replayed_small.config)
