"""The `[alerts.webhook]` section of the config."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

Seconds = Annotated[float, Meta(gt=0, le=300)]


class WebhookSettings(Struct, frozen=True, forbid_unknown_fields=True):
    url: str | None = None
    secret: str | None = None  # the chat formats need none
    ca_file: str | None = None  # None trusts the system's authorities
    timeout_seconds: Seconds = 10.0  # of one attempt
    format: Literal["json", "slack", "discord"] = "json"

    def __repr__(self) -> str:
        """Without the secret, or the URL, which often holds one."""
        return "<WebhookSettings>"
