"""Forwards the alerts file of an embedded run to the webhook. A live worker forwards its topic by itself."""

import threading
from collections.abc import Callable
from pathlib import Path

from detectors.errors import SockwatchError
from streams.cases.alert_files import Bookmark
from streams.config import Config, load_config
from streams.webhook import Webhook

POLL_SECONDS = 0.5


def forward_alerts(
    alerts: Path | str,
    *,
    follow: bool = False,
    config: Config | Path | str | None = None,
    stop: threading.Event | None = None,
    on_failure: Callable[[str], None] = lambda _: None,
) -> int:
    """Post the alerts of a file that were not posted before, in order, and return how many.

    It retries each until it is taken or `stop` is set, and raises if the receiver answers 410 Gone. With
    `follow` it waits for more until `stop`. Its place is kept beside the file, with ".webhook" added.
    """
    config = config if isinstance(config, Config) else load_config(config)
    if config.alerts.shadow:
        raise SockwatchError("alerts.shadow is set, and shadow alerts never go to the webhook")
    webhook = Webhook(config.alerts.webhook, config.console)
    path, stop = Path(alerts), stop or threading.Event()
    if not path.is_file() and (path.exists() or not follow):
        raise SockwatchError(f"{path} is not a file; name the one given to `sockwatch replay --alerts`")
    bookmark = Bookmark(path, path.with_name(f"{path.name}.webhook"))
    posted = 0
    while True:
        for alert in bookmark.unread() if path.exists() else ():
            if not webhook.insist(alert, stop, on_failure):
                return posted
            posted += 1
        if not follow or stop.wait(POLL_SECONDS):
            return posted
