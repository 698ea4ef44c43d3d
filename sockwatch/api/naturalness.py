"""Naturalness: fitting templates of natural personae, reading them, and scoring accounts against them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from msgspec import Struct, ValidationError, convert, structs, to_builtins

from detectors.errors import SockwatchError
from detectors.naturalness.settings import NaturalnessSettings
from detectors.naturalness.signal import MIN_PERSONAE, Naturalness
from detectors.naturalness.traits import Level
from detectors.signal import Assessment
from detectors.snapshot import Snapshot
from sockwatch.api.labels import Labels
from streams.config import Config
from streams.link.view import DomainView


class TemplateEntry(Struct, frozen=True):
    """One line of a template."""

    template: int
    level: Level
    trait: str
    natural: str
    share: float  # of personae that have the trait or the value
    penalty: float | None


def with_naturalness(config: Config, **changes: object) -> Config:
    """The config with some of its `[naturalness]` settings changed, and checked. None changes nothing."""
    given = {name: value for name, value in changes.items() if value is not None}
    try:
        settings = convert(to_builtins(config.naturalness) | given, NaturalnessSettings)
    except ValidationError as error:
        problem, _, setting = str(error).replace("`", "").partition(" - at $.")
        raise SockwatchError(f"{setting or 'naturalness'}: {problem}") from None
    return structs.replace(config, naturalness=settings)


def fit_naturalness(view: DomainView, config: Config, real: Path | str | None = None) -> Naturalness:
    """Fit on the accounts that the table `real` lists, or else on all of the domain's, fakes and all.

    If the table has a label column, the real accounts are those labelled 0. `save_model` writes the result.
    """
    listed = None if real is None else Labels(real, config.input, default=False)
    personae = [
        # Only these parts are needed, and a whole domain's text would not fit in memory.
        Snapshot(account.domain, account.account, hours=account.hours, persona=account.persona)
        for account in view.snapshots()
        if Naturalness.concerns(account)
        and (not listed or listed.of(account.domain, account.account) is False)
    ]
    fitted = Naturalness.fit(personae, config, vetted=listed is not None)
    if fitted is None:
        among = f"the domain {view.name!r}" + (f" among the real accounts of {real}" if listed else "")
        raise SockwatchError(
            f"a template needs {MIN_PERSONAE} accounts with `profile` events; {among} has {len(personae)}"
        )
    return fitted


def score_naturalness(
    view: DomainView, accounts: Sequence[str] = (), template: Naturalness | None = None
) -> Iterator[tuple[str, Assessment]]:
    """Assess some accounts, or all that have a profile: against `template`, or the one the stream used."""
    named = [view.require(account) for account in accounts]
    for snapshot in named:
        if not Naturalness.concerns(snapshot):
            raise SockwatchError(f"the account {snapshot.account!r} has no `profile` events")
    for snapshot in named or filter(Naturalness.concerns, view.snapshots()):
        if template is None:
            assessment = view.assess(snapshot, explain=False).get(Naturalness.name)
        else:
            assessment = template.assess(snapshot, view.now)
        if assessment is None:
            raise SockwatchError(
                f"the domain {view.name!r} has no template yet: it needs {MIN_PERSONAE} accounts with "
                "`profile` events, or a file from `sockwatch train naturalness`"
            )
        yield snapshot.account, assessment


def template_entries(template: Naturalness) -> list[TemplateEntry]:
    """What each template expects, site by site."""
    return [
        TemplateEntry(
            number,
            norm.trait.level,
            str(norm.trait),
            norm.natural(),
            norm.share,
            None if norm.expected is None else norm.penalty,
        )
        for number, kind in enumerate(template.kinds, 1)
        for norm in sorted(kind.template.norms, key=lambda n: (n.trait[1:], n.trait.level != "element"))
    ]
