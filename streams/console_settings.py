"""The `[console]` section of the config."""

import re
from ipaddress import ip_network
from string import Formatter
from typing import Annotated, Literal

from msgspec import Meta, Struct

# Nothing slows down someone who guesses, so a token must be long. It travels in a header, so it is ASCII.
Token = Annotated[str, Meta(min_length=16, max_length=512, pattern=r"^[!-~]+\Z")]
# Each may do all that the one before it may.
Role = Literal["read", "review", "administer"]

_ACCOUNT_FIELDS = ("domain", "account", "name")
_POST_FIELDS = (*_ACCOUNT_FIELDS, "id", "item", "section")
# A user's text may not choose the host, so the only placeholder before the path is the domain.
_URL = re.compile(r"https?://(?:[\w.:\[\]-]|\{domain\})+(?:[/?#][!-~]*)?", re.ASCII)


class UrlTemplates(Struct, frozen=True, forbid_unknown_fields=True):
    """Where the platform shows an account and a post, as in `https://example.org/u/{account}`."""

    account_url: str | None = None
    post_url: str | None = None

    def __post_init__(self) -> None:
        _check_url("account_url", self.account_url, _ACCOUNT_FIELDS)
        _check_url("post_url", self.post_url, _POST_FIELDS)


class ProxySettings(Struct, frozen=True, forbid_unknown_fields=True):
    """A sign-in proxy, which names the reviewer in a header. Only its own addresses are believed."""

    header: Annotated[str, Meta(pattern=r"^[A-Za-z0-9-]+\Z")]
    addresses: Annotated[tuple[str, ...], Meta(min_length=1)]
    role: Role | Literal["none"] = "read"  # of someone who is not in the reviewers file

    def __post_init__(self) -> None:
        try:
            networks = [ip_network(address) for address in self.addresses]
        except ValueError:
            raise ValueError("addresses must be IP addresses, or networks like 10.0.0.0/24") from None
        if not all(network.prefixlen for network in networks):
            raise ValueError("addresses must be the proxy's own, or anyone could claim any name")


class ConsoleSettings(Struct, frozen=True, forbid_unknown_fields=True):
    token: Token | None = None  # None generates one at each start
    allowed_hosts: tuple[str, ...] = ()  # names it is reached by, besides localhost and its own address
    audit_log: str | None = None  # None is audit.jsonl in the state directory
    reviewers_file: str | None = None  # None is reviewers.json in the state directory
    proxy: ProxySettings | None = None
    url: str | None = None  # where reviewers reach it, for the links in webhook messages
    account_url: str | None = None
    post_url: str | None = None
    domains: dict[str, UrlTemplates] = {}  # each replaces the general template

    def __post_init__(self) -> None:
        UrlTemplates(self.account_url, self.post_url)
        _check_url("url", self.url, ())
        if self.url and not re.fullmatch(r"https?://[^/?#]+/?", self.url):
            raise ValueError("url must have no path, as in https://review.example.org")

    def __repr__(self) -> str:
        """Without the token."""
        return "<ConsoleSettings>"


def _check_url(setting: str, template: str | None, fields: tuple[str, ...]) -> None:
    if template is None:
        return
    try:
        used = [(name, spec, how) for _, name, spec, how in Formatter().parse(template) if name is not None]
    except ValueError:
        raise ValueError(f"{setting} has a brace that is not matched") from None
    if any(name not in fields or spec or how for name, spec, how in used):
        known = ", ".join(f"{{{name}}}" for name in fields)
        raise ValueError(f"{setting} takes {f'only the placeholders {known}' if known else 'no placeholder'}")
    if not _URL.fullmatch(template):
        raise ValueError(
            f"{setting} must be an http:// or https:// URL in ASCII, without spaces or a user name"
            + (", and with no placeholder but {domain} in its host" if fields else "")
        )
