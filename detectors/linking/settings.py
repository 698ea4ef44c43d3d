"""The `[profile]` and `[link]` sections of the config."""

from typing import Annotated

from msgspec import Meta, Struct

Count = Annotated[int, Meta(ge=1)]
Share = Annotated[float, Meta(gt=0, lt=1)]
Days = Annotated[float, Meta(gt=0)]


class ProfileSettings(Struct, frozen=True, forbid_unknown_fields=True):
    retained_posts: Annotated[int, Meta(ge=20, le=1000)] = 128
    remembered_ids: Count = 10_000
    quiet_days: Days = 30.0
    retention_days: Days | None = None


class LinkSettings(Struct, frozen=True, forbid_unknown_fields=True):
    min_events: Annotated[int, Meta(ge=0)] = 0
    min_accounts: Annotated[int, Meta(ge=20)] = 40
    max_accounts: Count = 200_000
    prior: Share = 0.1
    ban_odds: Annotated[float, Meta(ge=1)] = 4.0
    model: str | None = None  # a file from `sockwatch train`; None is the model that ships
