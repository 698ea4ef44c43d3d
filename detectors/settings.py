"""The methods' settings, one section a method."""

from typing import Annotated

from msgspec import Meta, Struct, field

from detectors.doppelganger.settings import DoppelgangerSettings
from detectors.linking.settings import LinkSettings, ProfileSettings
from detectors.lpa.settings import LpaSettings
from detectors.naturalness.settings import NaturalnessSettings
from detectors.nonverbal.settings import NewcomerSettings
from detectors.shared.settings import SharedSettings
from detectors.variants.settings import VariantsSettings


class IdentifierSettings(Struct, frozen=True, forbid_unknown_fields=True):
    retention_days: Annotated[float, Meta(gt=0)] = 90.0  # since a value's last use, in event time
    key: Annotated[str, Meta(min_length=16)] | None = None  # None draws one, and keeps it with the state

    def __repr__(self) -> str:
        """Without the key."""
        return "<IdentifierSettings>"


class _ByKeyword(Struct, frozen=True, kw_only=True):
    """Sections that take no position among a config's arguments, so that the others keep theirs."""

    identifiers: IdentifierSettings = field(default_factory=IdentifierSettings)


class Settings(_ByKeyword, frozen=True, forbid_unknown_fields=True):
    profile: ProfileSettings = field(default_factory=ProfileSettings)
    link: LinkSettings = field(default_factory=LinkSettings)
    lpa: LpaSettings = field(default_factory=LpaSettings)
    shared: SharedSettings = field(default_factory=SharedSettings)
    newcomer: NewcomerSettings = field(default_factory=NewcomerSettings)
    naturalness: NaturalnessSettings = field(default_factory=NaturalnessSettings)
    variants: VariantsSettings = field(default_factory=VariantsSettings)
    doppelganger: DoppelgangerSettings = field(default_factory=DoppelgangerSettings)
