import pytest

from detectors.event import Post
from detectors.linking.bans import evaded_ban
from detectors.snapshot import Sanction, Snapshot


@pytest.mark.parametrize(
    ("sanctions", "evaded"),
    [
        ([], None),
        ([Sanction(50)], 50),
        ([Sanction(150)], 150),
        ([Sanction(250)], None),
        ([Sanction(50, until=90)], None),
        ([Sanction(50), Sanction(90, lifted=True)], None),
        ([Sanction(120, until=180)], None),
        ([Sanction(10, until=20), Sanction(190)], 190),
    ],
)
def test_a_ban_is_evaded_only_by_activity_under_it(sanctions, evaded):
    newer = Snapshot(
        "default", "new", events=2, first_active=100, last_active=200, posts=(Post(100), Post(200))
    )
    assert evaded_ban(newer, Snapshot("default", "old", sanctions=tuple(sanctions))) == evaded


def test_activity_before_the_retained_posts_counts():
    newer = Snapshot("default", "new", events=500, first_active=100, last_active=900, posts=(Post(900),))
    assert evaded_ban(newer, Snapshot("default", "old", sanctions=(Sanction(50, until=300),))) == 50
