"""Who is linked to whom. The link stage asks at nearly every event, so answers are kept until a change."""

from collections.abc import Callable

from streams.cases.entry import Entry
from streams.cases.register import Register

Component = dict[str, None]  # accounts, in the order they joined


class Connections:
    def __init__(self, register: Register) -> None:
        self._register = register
        self._revision = register.revision
        self._linked: dict[str, list[str]] = {}
        self._members: dict[str, Component] = {}
        self._confirmed: dict[str, Component] = {}

    def linked(self, account: str) -> list[str]:
        """The far ends of its links that are not dismissed, latest first."""
        if account not in self._register.group:
            return []
        self._refresh()
        if account not in self._linked:
            links = (entry for entry in reversed(self._register.naming(account)) if entry.links)
            self._linked[account] = list({a: None for link in links for a in link.accounts if a != account})
        return self._linked[account]

    def members(self, account: str) -> Component:
        """The accounts of its case that it reaches by links that have not collapsed."""
        group = self._register.group
        if account not in group:
            return {}
        return self._component(
            account, self._members, lambda e: not e.collapsed and len({group[a] for a in e.accounts}) == 1
        )

    def confirmed(self, a: str, b: str) -> bool:
        """Whether a chain of confirmed links joins the two."""
        group = self._register.group
        if a not in group or group[a] != group.get(b):
            return False
        return b in self.confirmed_group(a)

    def confirmed_group(self, account: str) -> Component:
        return self._component(account, self._confirmed, lambda entry: entry.confirmed)

    def _component(
        self, account: str, known: dict[str, Component], holds: Callable[[Entry], bool]
    ) -> Component:
        self._refresh()
        if account not in known:
            links: dict[int, Entry] = {}
            waiting, seen = [account], {account}
            while waiting:
                for entry in self._register.naming(waiting.pop()):
                    if entry.links and holds(entry):
                        links[entry.number] = entry
                        waiting += set(entry.accounts) - seen
                        seen.update(entry.accounts)
            component = {a: None for number in sorted(links) for a in reversed(links[number].accounts)}
            known.update(dict.fromkeys(seen, component))
        return known[account]

    def _refresh(self) -> None:
        if self._revision != self._register.revision:
            self._revision = self._register.revision
            for answers in (self._linked, self._members, self._confirmed):
                answers.clear()
