import os
import subprocess
import sys
import threading
import time

import pytest
from msgspec import json

from detectors.errors import SockwatchError
from sockwatch.api.webhook import forward_alerts
from streams.config import Config
from streams.link.settings import AlertSettings
from tests.receiver import KEY, SECRET, alert, receiver

__all__ = ["receiver"]


def lines(*numbers):
    return json.Encoder().encode_lines([alert(number) for number in numbers])


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "alerts.jsonl"


@pytest.fixture
def config(receiver):
    return Config(alerts=AlertSettings(webhook=receiver.start().settings()))


def test_each_alert_is_posted_once_as_the_file_grows(receiver, config, file):
    counts = []
    for end in (lines(1, 2), lines(1, 2), lines(1, 2, 3)[:-9], lines(1, 2, 3)[:-1], lines(1, 2, 3, 4)):
        file.write_bytes(end)
        counts.append(forward_alerts(file, config=config))
    assert counts == [2, 0, 0, 1, 1]
    assert receiver.numbers() == [1, 2, 3, 4]


def test_a_replaced_file_is_read_from_its_start(receiver, config, file):
    for numbers in [(1, 2), (3, 2, 4), (5,)]:
        file.write_bytes(lines(*numbers))
        forward_alerts(file, config=config)
    assert receiver.numbers() == [1, 2, 3, 2, 4, 5]


def test_it_follows_a_file_that_is_not_there_yet(receiver, config, file, monkeypatch):
    monkeypatch.setattr("sockwatch.api.webhook.POLL_SECONDS", 0.01)
    stop = threading.Event()
    options = {"follow": True, "config": config, "stop": stop}
    thread = threading.Thread(target=forward_alerts, args=[file], kwargs=options, daemon=True)
    thread.start()
    for number in (1, 2):
        with file.open("ab") as appended:
            appended.write(lines(number))
        wait_for(lambda number=number: number in receiver.numbers())
    stop.set()
    thread.join()
    assert receiver.numbers() == [1, 2]


def test_killed_in_an_outage_it_loses_nothing(receiver, config, file):
    file.write_bytes(lines(1, 2, 3))
    receiver.script, receiver.status = [204], 503
    settings = {"SOCKWATCH_ALERTS__WEBHOOK__URL": receiver.url, "SOCKWATCH_ALERTS__WEBHOOK__SECRET": SECRET}
    command = [sys.executable, "-m", "sockwatch", "webhook", file]
    with subprocess.Popen(command, env=os.environ | settings, stderr=subprocess.PIPE, text=True) as process:
        said = process.stderr.readline()
        process.kill()
    assert "status 503; trying again" in said
    assert receiver.numbers() == [1]
    receiver.status = 204
    assert forward_alerts(file, config=config) == 2
    assert receiver.numbers() == [1, 2, 3]


def test_a_410_ends_the_command_and_the_alerts_wait(receiver, config, file, run_sockwatch, tmp_path):
    file.write_bytes(lines(1, 2, 3))
    receiver.script = [204, 410]
    settings = tmp_path / "config.toml"
    settings.write_text(f'[alerts.webhook]\nurl = "{receiver.url}"\nsecret = "{KEY.decode()}"')
    ended = run_sockwatch("webhook", file, "--follow", "--config", settings)
    assert (ended.returncode, receiver.attempts) == (1, 2)
    assert "410 Gone" in ended.stderr
    assert "does not begin with whsec_" in ended.stderr
    assert forward_alerts(file, config=config) == 2


def test_a_line_that_is_no_alert_is_named_and_not_passed(receiver, config, file):
    file.write_bytes(lines(1) + b'{"account": "a"}\n' + lines(2))
    for _ in range(2):
        with pytest.raises(SockwatchError, match=r"alerts.jsonl:2: not an alert"):
            forward_alerts(file, config=config)
    assert receiver.numbers() == [1]


def test_shadow_alerts_are_not_posted(receiver, file):
    file.write_bytes(lines(1))
    config = Config(alerts=AlertSettings(shadow=True, webhook=receiver.start().settings()))
    with pytest.raises(SockwatchError, match="shadow"):
        forward_alerts(file, config=config)
    assert receiver.attempts == 0
