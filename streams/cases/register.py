"""A domain's entries, each filed under its case.

An entry's `case` only remembers a name. Who is grouped with whom is worked out from the links, again at
every opening, so a change that was cut short between two writes is completed then.
"""

from collections.abc import Iterable
from operator import attrgetter

from msgspec.structs import replace

from state.codec import decode, encode
from state.store import Store, key
from streams.cases.entry import Entry, case_id
from streams.cases.grouping import groups

_TABLE = "case.entry"
_by_number = attrgetter("number")

Index = dict[str, set[str]]


class Register:
    """Opening it writes nothing, so it works on a read-only store."""

    def __init__(self, store: Store, domain: str) -> None:
        self._store, self._domain = store, domain
        self.entries: dict[str, Entry] = {}  # by id, oldest first
        self.group: dict[str, str] = {}  # account -> the case of its links
        self.noted: set[str] = set()  # the entries whose verdict has a note
        self.revision = 0  # grows whenever who is linked to whom may have changed
        self._by_account: Index = {}
        self._by_case: Index = {}
        stored = sorted((decode(v, Entry) for _, v in store.scan(key(_TABLE, domain))), key=_by_number)
        for entry in stored:
            self._index(entry)
        self.next_number = stored[-1].number + 1 if stored else 0
        self._unsaved = self._refile(stored)

    def cases(self) -> list[str]:
        return list(self._by_case)

    def in_case(self, case: str) -> list[Entry]:
        """Oldest first."""
        return self._ordered(self._by_case.get(case, ()))

    def names(self, account: str) -> bool:
        return account in self._by_account

    def naming(self, account: str) -> list[Entry]:
        """Oldest first."""
        return self._ordered(self._by_account.get(account, ()))

    def add(self, entry: Entry) -> Entry:
        """File a new entry in memory, and return it with its case. `save` then stores it."""
        self.next_number = entry.number + 1
        if not (entry.finding or entry.links):
            self._index(entry)
            return entry
        met = {self.group[a] for a in entry.accounts if a in self.group} if entry.links else set()
        if len(met) == 2:
            self._index(replace(entry, case=min(met)))
            self._unsaved |= self._refile(self._around([entry]))
            case = self.entries[entry.id].case
        else:
            case = met.pop() if met else self._unused(case_id(entry.id))
            if entry.links:
                self.group.update(dict.fromkeys(entry.accounts, case))
        entry = replace(entry, case=case, announced=case)
        self._index(entry)
        return entry

    def save(self, entry: Entry) -> None:
        """Store the entry, and then those that changed case because of it."""
        # Oldest first: a case is named by its oldest link.
        moved = self._ordered(id_ for id_ in self._unsaved if id_ in self.entries and id_ != entry.id)
        for id_ in [entry.id, *(other.id for other in moved)]:
            if id_ in self.entries:
                self._store.put(key(_TABLE, self._domain, id_), encode(self.entries[id_]))
            else:
                self._store.delete(key(_TABLE, self._domain, id_))
        self._unsaved = set()

    def change(self, entry: Entry) -> None:
        """Replace an entry with a copy that has another verdict."""
        self._index(entry)
        self._unsaved |= self._refile(self._around([entry]))
        self.save(entry)

    def amend(self, entry: Entry) -> None:
        """Replace an entry with a copy that differs in nothing that decides its case."""
        self.revision += entry.collapsed != self.entries[entry.id].collapsed
        self.entries[entry.id] = entry
        self.save(entry)

    def remove(self, entry: Entry) -> None:
        self._unindex(self.entries.pop(entry.id))
        for account in entry.accounts:
            self.group.pop(account, None)
        self._unsaved |= self._refile(self._around([entry]))
        self.save(entry)

    def _around(self, entries: list[Entry]) -> list[Entry]:
        """Every entry that shares an account or a case with these, or with one that does, oldest first."""
        found: set[str] = set()
        accounts: set[str] = set()
        cases: set[str] = set()
        while entries:
            entry = entries.pop()
            near = [self._by_account.get(a, ()) for a in entry.accounts if a not in accounts]
            if entry.case not in cases:
                near.append(self._by_case.get(entry.case, ()))
            accounts.update(entry.accounts)
            cases.add(entry.case)
            new = set().union(*near) - found
            found |= new
            entries += (self.entries[id_] for id_ in new)
        return self._ordered(found)

    def _refile(self, entries: list[Entry]) -> set[str]:
        """Group these entries afresh, and return the ids of those that changed case."""
        links = [entry for entry in entries if entry.links]
        founders = groups(links)

        # The oldest group that held a name keeps it. A verdict that has just become a link has none.
        held = {founders[link.accounts[0]].id: link.case for link in reversed(links) if link.case}
        names: dict[str, str] = {}
        taken: set[str] = set()
        for founder in sorted({f.id: f for f in founders.values()}.values(), key=_by_number):
            name = founder.case or held.get(founder.id)
            if not name or name in taken:
                name = self._unused(case_id(founder.id))
            names[founder.id] = name
            taken.add(name)

        for entry in entries:
            for account in entry.accounts:
                self.group.pop(account, None)
        self.group.update((account, names[founder.id]) for account, founder in founders.items())

        # A bridge is filed under the older of its two cases. A dismissed link follows its case into a merge.
        homes = {
            link.id: names[min((founders[a] for a in link.accounts), key=_by_number).id] for link in links
        }
        renamed = {link.case: homes[link.id] for link in reversed(links) if link.case not in taken}
        moved = set()
        for entry in entries:
            home = homes.get(entry.id) or (renamed.get(entry.case, entry.case) if entry.finding else "")
            if home != entry.case:
                self._index(replace(entry, case=home))
                moved.add(entry.id)
        return moved

    def _unused(self, name: str) -> str:
        """A case can outlive the link it was named after, and that link can come back in another."""
        while name in self._by_case:
            name = case_id(name)
        return name

    def _index(self, entry: Entry) -> None:
        if entry.id in self.entries:
            self._unindex(self.entries[entry.id])
        self.entries[entry.id] = entry
        self.revision += 1
        if entry.verdict and entry.verdict.note:
            self.noted.add(entry.id)
        for account in entry.accounts:
            self._by_account.setdefault(account, set()).add(entry.id)
        if entry.case:
            self._by_case.setdefault(entry.case, set()).add(entry.id)

    def _unindex(self, entry: Entry) -> None:
        self.revision += 1
        self.noted.discard(entry.id)
        for account in entry.accounts:
            _discard(self._by_account, account, entry.id)
        if entry.case:
            _discard(self._by_case, entry.case, entry.id)

    def _ordered(self, ids: Iterable[str]) -> list[Entry]:
        return sorted((self.entries[id_] for id_ in ids), key=_by_number)


def _discard(index: Index, name: str, id_: str) -> None:
    index[name].discard(id_)
    if not index[name]:
        del index[name]
