"""Links from an alert to its case, and from accounts and posts back to the platform."""

import re
from urllib.parse import quote, urlencode

from detectors.alert import Alert
from streams.console_settings import ConsoleSettings, UrlTemplates

_DOMAIN_IN_HOST = re.compile(r"https?://[^/?#]*\{domain\}")
_HOST_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9.-]*")


class Urls:
    """Each is None if it is not configured, or if a value that its template needs is missing.

    >>> Urls(ConsoleSettings(account_url="https://example.org/u/{account}")).account("forum", "a/b?c")
    'https://example.org/u/a%2Fb%3Fc'
    """

    def __init__(self, settings: ConsoleSettings) -> None:
        self._settings = settings

    def case(self, alert: Alert) -> str | None:
        """By the alert's id, which outlasts merges and splits."""
        base = self._settings.url
        return base and f"{base.rstrip('/')}/case?{urlencode({'domain': alert.domain, 'id': alert.id})}"

    def pair(self, lead: Alert) -> str | None:
        """A lead has no case yet, so its link opens the two accounts side by side."""
        base, (a, b) = self._settings.url, lead.accounts
        return base and f"{base.rstrip('/')}/pair?{urlencode({'domain': lead.domain, 'a': a, 'b': b})}"

    def account(self, domain: str, account: str, name: str | None = None) -> str | None:
        template = self._own(domain).account_url or self._settings.account_url
        return _fill(template, {"domain": domain, "account": account, "name": name})

    def post(self, domain: str, account: str, **fields: str | None) -> str | None:
        """`fields` are the account's `name`, and the post's `id`, `item` and `section`."""
        template = self._own(domain).post_url or self._settings.post_url
        return _fill(template, {"domain": domain, "account": account} | fields)

    def _own(self, domain: str) -> UrlTemplates:
        return self._settings.domains.get(domain) or UrlTemplates()


def _fill(template: str | None, values: dict[str, str | None]) -> str | None:
    if not template or (_DOMAIN_IN_HOST.match(template) and not _HOST_NAME.fullmatch(values["domain"] or "")):
        return None
    # A browser reads "." and ".." as steps in the path, however they are encoded.
    usable = {name: quote(text, safe="") for name, text in values.items() if text and text not in (".", "..")}
    try:
        return template.format_map(usable)
    except KeyError:
        return None
