import shutil
import ssl
import subprocess
import threading
from base64 import b64encode
from types import SimpleNamespace

import pytest
from msgspec import convert

from detectors.alert import Alert
from detectors.errors import SockwatchError
from streams.link.settings import AlertSettings
from streams.webhook import Gone, Undelivered, Webhook
from tests.receiver import KEY, SECRET, alert, receiver

__all__ = ["receiver"]


@pytest.mark.parametrize("secret", [SECRET, SECRET.rstrip("=") + "\n", KEY.decode()])
def test_the_standard_library_of_the_receiver_accepts_the_signature(receiver, secret):
    Webhook(receiver.start().settings(secret=secret)).post(alert(1))
    assert convert(receiver.taken, list[Alert]) == [alert(1)]


def test_another_secret_is_refused(receiver):
    with pytest.raises(Undelivered, match="status 401"):
        Webhook(receiver.start().settings(secret="another secret, long enough")).post(alert(1))


@pytest.mark.parametrize(
    ("answer", "cause"),
    [(500, "500"), (429, "429"), (302, "302"), (307, "307"), ("silence", "in time"), ("nonsense", "valid")],
)
def test_only_a_2xx_is_a_delivery_and_no_message_holds_a_secret(receiver, answer, cause):
    receiver.start().script = [answer]
    settings = receiver.settings(timeout_seconds=0.2 if answer == "silence" else 10)
    with pytest.raises(Undelivered, match=cause) as raised:
        Webhook(settings).post(alert(1))
    said = f"{raised.value} {AlertSettings(webhook=settings)}"
    assert SECRET not in said
    assert "private-path" not in said


def test_a_batch_given_again_goes_on_from_the_failure(receiver):
    receiver.start().script = [204, 503, 204, 503]
    webhook, batch = Webhook(receiver.settings()), [alert(1), alert(2), alert(3)]
    for _ in range(2):
        with pytest.raises(Undelivered):
            webhook(batch)
    webhook(batch)
    assert receiver.numbers() == [1, 2, 3]


def test_it_insists_with_growing_pauses_until_the_receiver_is_up(receiver):
    failures = []

    def on_failure(message):
        failures.append(message)
        if len(failures) == 3:
            receiver.start()

    assert Webhook(receiver.settings(timeout_seconds=1)).insist(alert(1), threading.Event(), on_failure)
    assert [message.split()[-2] for message in failures[:3]] == ["0.01", "0.02", "0.04"]
    assert receiver.numbers()[0] == 1


@pytest.fixture
def clock(monkeypatch):
    """It stands still, but for the waits of a `stop` that is never set."""
    clock = SimpleNamespace(now=0.0, waits=[], is_set=lambda: False)

    def wait(seconds):
        clock.waits.append(seconds)
        clock.now += seconds

    clock.wait = wait
    monkeypatch.setattr("streams.webhook.monotonic", lambda: clock.now)
    return clock


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("120", 120),
        ("1.5", 2),
        ("Thu, 01 Jan 1970 00:05:00 GMT", 200),
        ("Thu Jan  1 00:05:00 1970", 200),
        ("9" * 400, 86_400),
        *[(bad, 0.01) for bad in ("-5", "nan", "soon", "Thu, 01 Jan 1970 00:00:00 GMT", "1 Jan 99999 0:00")],
    ],
)
def test_it_waits_as_long_as_retry_after_asks(receiver, clock, monkeypatch, header, seconds):
    monkeypatch.setattr("streams.webhook.time", lambda: 100)
    receiver.start().script, receiver.headers, receiver.secret = [429], {"Retry-After": header}, None
    assert Webhook(receiver.settings()).insist(alert(1), clock, lambda _: None)
    assert (clock.waits, receiver.attempts) == ([seconds], 2)


def test_a_caller_that_retries_too_soon_does_not_reach_the_receiver(receiver, clock):
    receiver.start().script, receiver.headers = [503], {"Retry-After": "600"}
    webhook = Webhook(receiver.settings())
    for cause in ("status 503", "300 s are left"):
        with pytest.raises(Undelivered, match=cause):
            webhook([alert(1)])
        clock.wait(300)
    assert receiver.attempts == 1
    webhook([alert(1)])
    assert receiver.numbers() == [1]


def test_nothing_more_is_posted_after_a_410(receiver):
    receiver.start().script = [410]
    webhook = Webhook(receiver.settings())
    for _ in range(2):
        with pytest.raises(Gone, match="410"):
            webhook([alert(1)])
    assert receiver.attempts == 1


def test_a_secret_without_its_prefix_brings_a_warning_whose_advice_is_right(receiver, caplog):
    Webhook(receiver.settings())
    assert not caplog.text
    secret = "0123456789abcdef" * 4
    webhook = Webhook(receiver.start().settings(secret=secret))
    assert "whsec_ and the secret in base64" in caplog.text
    assert secret not in caplog.text
    receiver.secret = secret
    with pytest.raises(Undelivered, match="401"):
        webhook.post(alert(1))
    receiver.secret = f"whsec_{b64encode(secret.encode()).decode()}"
    webhook.post(alert(1))
    assert receiver.numbers() == [1]


def test_https_is_verified(receiver, need, tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    command = [
        need("openssl", shutil.which("openssl")),
        *request.split(),
        "-out",
        certificate,
        "-keyout",
        key,
    ]
    subprocess.run(command, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    receiver.socket = context.wrap_socket(receiver.socket, server_side=True)
    url = receiver.start().url.replace("http:", "https:")
    with pytest.raises(Undelivered, match="not trusted"):
        Webhook(receiver.settings(url=url)).post(alert(1))
    Webhook(receiver.settings(url=url, ca_file=str(certificate))).post(alert(2))
    assert receiver.numbers() == [2]


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("url", None),
        ("url", "file:///private"),
        ("url", "127.0.0.1/private"),
        ("url", "http://127.0.0.1:private/"),
        ("url", "http://127.0.0.1/private path"),
        ("url", "http://me:private@127.0.0.1/"),
        ("secret", None),
        ("secret", "private"),
        ("secret", "whsec_private!private!private!private!"),
        ("ca_file", "private.pem"),
    ],
)
def test_a_bad_setting_is_named_and_not_repeated(receiver, setting, value):
    with pytest.raises(SockwatchError, match=f"alerts.webhook.{setting}") as raised:
        Webhook(receiver.settings(**{setting: value}))
    assert "private" not in str(raised.value)
