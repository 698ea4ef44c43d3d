"""Queries on the state that a replay or a worker built. They work while it is still running."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from importlib import import_module
from pathlib import Path
from typing import Literal, Self, get_args

from detectors.errors import SockwatchError
from sockwatch.api.reports import AccountReport, AccountRow, account_report, account_rows
from state.directory import StateDirectory
from state.rocks import RocksStore
from state.store import Store
from streams.config import Config, load_config
from streams.link.tables import stored_domains
from streams.link.view import Comparison, DomainView, Match, UnknownAccount

Method = Literal["fused", "lpa", "variants", "doppelganger"]


class State:
    """A state directory, read-only, as it stood when opened.

    It has the settings that it was built with, under those of a `config` file. A `Config` replaces them.
    Where a method takes a `domain`, None means the only one, or the only one that has the accounts.
    """

    def __init__(self, directory: Path | str, config: Config | Path | str | None = None) -> None:
        self.config = config if isinstance(config, Config) else load_config(config, state=directory)
        with ExitStack() as opened:
            state = opened.enter_context(StateDirectory(directory, read_only=True))
            self.directory = state.path
            stores: list[Store]
            if state.runner == "embedded":
                stores = [opened.enter_context(RocksStore(state.database, read_only=True))]
            else:
                from streams.kafka.directory import link_stores

                stores = [opened.enter_context(closing(store)) for store in link_stores(state.path)]
            self._stores = stores
            self._views = {
                name: DomainView(store, name, self.config)
                for store in stores
                for name in stored_domains(store)
            }
            self._opened = opened.pop_all()

    def domains(self) -> list[str]:
        return sorted(self._views)

    def domain(self, name: str | None = None, accounts: Sequence[str] = ()) -> DomainView:
        if name in self._views:
            return self._views[name]
        if not self._views:
            raise SockwatchError(f"{self.directory} holds no accounts yet")
        if name is not None:
            raise SockwatchError(f"{self.directory} has no domain {name!r}; it has {_listed(self.domains())}")
        fitting = self.domains()
        for account in accounts if len(fitting) > 1 else ():
            if not (fitting := [domain for domain in fitting if self._views[domain].snapshot(account)]):
                beside = "" if account == accounts[0] else f" beside {accounts[0]!r}"
                raise UnknownAccount(f"no domain has an account {account!r}{beside}")
        if len(fitting) > 1:
            raise SockwatchError(f"name a domain with --domain: {_listed(fitting)}")
        return self._views[fitting[0]]

    def similar(
        self,
        *accounts: str,
        domain: str | None = None,
        top: int = 10,
        method: Method = "fused",
        banned: bool = False,
    ) -> dict[str, list[Match]]:
        """For each account, those most like it, best first. A higher score is more alike.

        With `banned`, only accounts that are banned now are considered.
        """
        if method not in get_args(Method):
            raise SockwatchError(f"there is no method {method!r}; choose from {_listed(get_args(Method))}")
        if banned and method != "fused":
            raise SockwatchError(f"only the fused method can keep to banned accounts, and not {method!r}")
        view = self.domain(domain, accounts)
        for account in accounts:
            view.require(account)
        if method == "fused":
            return {account: view.similar(account, top, banned) for account in accounts}
        # Each paper's module is loaded only when asked for.
        ranked: dict[str, list[Match]] = import_module(f"sockwatch.api.{method}").rank(
            view, accounts, top, self.config
        )
        return ranked

    def compare(self, a: str, b: str, domain: str | None = None) -> Comparison:
        """How probable it is that two accounts are one person, and why."""
        return self.domain(domain, (a, b)).compare(a, b)

    def show(self, account: str, domain: str | None = None) -> AccountReport:
        return account_report(self.domain(domain, (account,)), account)

    def accounts(self, domain: str | None = None) -> Iterator[AccountRow]:
        """Every account of one domain or of all, however few its events."""
        for name in self.domains() if domain is None else [domain]:
            yield from account_rows(self.domain(name))

    def close(self) -> None:
        self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _listed(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(map(repr, names[:most])) + (
        f" and {len(names) - most} more" if len(names) > most else ""
    )
