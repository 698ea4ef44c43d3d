import signal

import pytest

from sockwatch.api.replaying import Step
from sockwatch.cli.attended import attended


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_one_signal_asks_for_a_commit_and_a_second_exits(number):
    before = signal.getsignal(number)
    with attended() as attendant:
        attendant.show(Step("replaying", 1, 2))
        signal.raise_signal(number)
        assert attendant.stop.is_set()
        with pytest.raises(SystemExit, match=str(128 + number)):
            signal.raise_signal(number)
    assert signal.getsignal(number) == before


def test_a_signal_while_input_is_read_exits_at_once():
    with attended(), pytest.raises(SystemExit, match="130"):
        signal.raise_signal(signal.SIGINT)
