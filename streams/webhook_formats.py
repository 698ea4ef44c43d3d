"""An alert as the body of a webhook request: its own JSON, a Slack message or a Discord message.

Account ids, domains and evidence hold what users wrote. In a chat they go only where nothing is parsed,
and titles, labels and notifications are made of fixed words.
"""

import re
from html import escape
from typing import Any

from msgspec import to_builtins

from detectors.alert import Alert
from detectors.evidence.summary import summarise
from streams.urls import Urls

Body = dict[str, Any]

# From Slack's reference on the text object, and Discord's on embeds.
SLACK_TEXT, DISCORD_DESCRIPTION = 3000, 4096
# Three such links fit in one text of Slack's, and in what is left of the 6,000 of a Discord embed.
_URL_CHARACTERS = 580  # a longer one is left out
_REASONS, _LINE_CHARACTERS = 3, 600
# Line breaks and controls would let a user's text pass for a line of ours, or reorder what follows it.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")
# What would end a link's markup early. A template may hold them; the values put into it never do.
_ENDS_A_LINK = re.compile(r"[<>|()\\`]")


def plain(alert: Alert, urls: Urls) -> Body:
    """The alert's own fields, and those of `case_url` and `account_urls` that are configured."""
    accounts = {account: url for account in alert.accounts if (url := urls.account(alert.domain, account))}
    links = {"case_url": alert.case_url or urls.case(alert), "account_urls": accounts}
    return {**to_builtins(alert), **{name: value for name, value in links.items() if value}}


def slack(alert: Alert, urls: Urls) -> Body:
    """Users' text is `plain_text`, with the three characters escaped that Slack reads as control."""
    text = _cut(escape(_text(alert), quote=False), SLACK_TEXT)
    text = re.sub("&[a-z]*…$", "…", text)  # the cut may have fallen inside an escape
    blocks: list[Body] = [
        {"type": "header", "text": {"type": "plain_text", "text": _title(alert)}},
        {"type": "section", "text": {"type": "plain_text", "text": text, "emoji": False}},
    ]
    escaped = [(label, escape(url, quote=False)) for label, url in _links(alert, urls)]
    if links := [f"<{url}|{label}>" for label, url in escaped if len(url) <= _URL_CHARACTERS]:
        row = {"type": "mrkdwn", "text": " · ".join(links), "verbatim": True}
        blocks.append({"type": "section", "text": row})
    return {"text": _title(alert), "blocks": blocks, "unfurl_links": False, "unfurl_media": False}


def discord(alert: Alert, urls: Urls) -> Body:
    """Users' text is in a code block, which only backticks can end, so they become a look-alike."""
    text = _cut(_text(alert).replace("`", "\u02cb"), DISCORD_DESCRIPTION - len("```\n\n```"))
    fields = [
        {"name": "\u200b", "value": f"[{label}]({url})", "inline": True}  # a name may not be empty
        for label, url in _links(alert, urls)
        if len(url) <= _URL_CHARACTERS
    ]
    embed = {"title": _title(alert), "description": f"```\n{text}\n```", "fields": fields}
    return {"embeds": [embed], "allowed_mentions": {"parse": []}}


FORMATS = {"json": plain, "slack": slack, "discord": discord}


def _title(alert: Alert) -> str:
    return f"{alert.kind.replace('_', ' ').capitalize()} alert, {min(alert.probability, 0.99):.0%}"


def _text(alert: Alert) -> str:
    summary = summarise(alert.kind, alert.accounts, alert.probability, alert.evidence)
    strongest = sorted(alert.evidence, key=lambda reason: -reason.weight)[:_REASONS]
    lines = [
        _cut(summary, 2 * _LINE_CHARACTERS),
        "",
        *(_cut(f"• {reason.summary}", _LINE_CHARACTERS) for reason in strongest if reason.weight > 0),
        _cut(f"Alert {alert.id}, {alert.time}, in {alert.domain}", _LINE_CHARACTERS),
    ]
    return "\n".join(_CONTROLS.sub(" ", line) for line in lines)


def _links(alert: Alert, urls: Urls) -> list[tuple[str, str]]:
    labels = ("Newer account", "Older account") if len(alert.accounts) == 2 else ("Account",)
    links = [
        ("Open the case", alert.case_url or urls.case(alert)),
        *zip(labels, (urls.account(alert.domain, account) for account in alert.accounts), strict=False),
    ]
    return [(label, _ENDS_A_LINK.sub(lambda at: f"%{ord(at[0]):02X}", url)) for label, url in links if url]


def _cut(text: str, most: int) -> str:
    """Lengths are in UTF-16 units, which is the stricter way to read a limit in characters.

    >>> _cut("abc", 3), _cut("a😀b", 3)
    ('abc', 'a…')
    """
    units = text.encode("utf-16-le")
    return text if len(units) <= 2 * most else units[: 2 * (most - 1)].decode("utf-16-le", "ignore") + "…"
