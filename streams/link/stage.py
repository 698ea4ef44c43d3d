"""The link stage. The runner must make each message's writes durable together, or not at all."""

from collections.abc import Sequence

from detectors.alert import Alert
from state.store import Store
from streams.cases.casebook import Casebook
from streams.cases.outbox import Outbox
from streams.config import Config
from streams.link.comparing import Recorder
from streams.link.domain import Domain
from streams.link.holds import Holds
from streams.link.indexer import Cache
from streams.link.tables import Tables, stored_domains
from streams.link.view import DomainView
from streams.link.watch import Given
from streams.messages import BY_REVIEWERS, Progress, Update
from streams.meter import Meter


class LinkStage:
    """Owns the domains of one partition. All its state is in the store as soon as `apply` returns."""

    def __init__(
        self,
        store: Store,
        config: Config,
        meter: Meter,
        given: Given | None = None,
        recorder: Recorder | None = None,
    ) -> None:
        """`given` replaces the models that the config names. With a `recorder`, findings have no evidence."""
        self._store, self._config, self._meter, self._recorder = store, config, meter, recorder
        self.outbox = Outbox(store)
        self._holds = Holds(store)
        self._cache = Cache()
        self._given = given or Given.configured(config)
        self._given_saved = False
        self._domains: dict[str, Domain] = {}
        for name in stored_domains(store):
            self.domain(name)

    def apply(self, message: Update | Progress) -> None:
        """Take one message. A repeat changes nothing."""
        by_reviewer = isinstance(message, Update) and message.cause in BY_REVIEWERS
        if not by_reviewer:
            self._holds.reach(message.source, message.time)
        if isinstance(message, Update):
            # A verdict given without the stream's --model must not make queries forget that model.
            if not (self._given_saved or by_reviewer):
                self._given.save(self._store)
                self._given_saved = True
            self.domain(message.snapshot.domain).apply(message)
            if by_reviewer or message.cause == "sync":
                return
        for held in self._holds.ready(message.source, isinstance(message, Progress) and message.caught_up):
            self.domain(held.domain).release(held.finding)
            self._holds.drop(held)

    def pending(self) -> list[Alert]:
        """Alerts that were decided and not yet delivered, in that order."""
        return self.outbox.pending()

    def delivered(self, alerts: Sequence[Alert]) -> None:
        self.outbox.delivered(alerts)

    def domains(self) -> list[str]:
        return sorted(self._domains)

    def domain(self, name: str) -> Domain:
        if name not in self._domains:
            casebook = Casebook(self._store, name, self._config, self._meter, self.outbox)
            self._domains[name] = Domain(
                Tables(self._store, name),
                self._config,
                self._meter,
                self._cache,
                casebook,
                self._holds,
                self._given,
                self._recorder,
            )
        return self._domains[name]

    def view(self, domain: str) -> DomainView:
        """Queries on the domain as it stands. Make a new view after the next message."""
        if live := self._domains.get(domain):
            return DomainView(
                self._store, domain, self._config, live.casebook, live.indexer if live.indexed else None
            )
        return DomainView(self._store, domain, self._config)
