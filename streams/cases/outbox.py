"""Alerts and leads that were decided and are not yet delivered."""

from collections.abc import Iterable

from detectors.alert import Alert
from state.codec import decode, encode
from state.store import Store, key


class Outbox:
    """Kept in the store, one record each. Adding one that is already waiting changes nothing."""

    def __init__(self, store: Store) -> None:
        self._alerts, self._leads = _Queue(store, "outbox"), _Queue(store, "outbox.lead")

    def add(self, alert: Alert) -> None:
        self._alerts.add(alert)

    def pending(self) -> list[Alert]:
        """In the order they were decided."""
        return list(self._alerts.waiting.values())

    def delivered(self, alerts: Iterable[Alert]) -> None:
        self._alerts.remove(alerts)

    def add_lead(self, lead: Alert) -> None:
        self._leads.add(lead)

    def pending_leads(self) -> list[Alert]:
        return list(self._leads.waiting.values())

    def leads_delivered(self, leads: Iterable[Alert]) -> None:
        self._leads.remove(leads)

    def drop_new_leads(self) -> None:
        """For a run with nowhere to put leads. Those that an earlier run still owes its file stay."""
        self._leads.remove([lead for lead in self.pending_leads() if lead.id not in self._leads.left_over])

    def erase(self, domain: str, account: str) -> None:
        """Drop the account's alerts and leads that an earlier run left waiting.

        Those decided since leave with the next commit. In a smaller batch they would have left already, so to
        drop them would make the alerts depend on the batch, and with retention a replay would lose many.
        """
        for queue in (self._alerts, self._leads):
            left_over = [queue.waiting[id_] for id_ in sorted(queue.left_over)]
            queue.remove(alert for alert in left_over if alert.domain == domain and account in alert.accounts)

    def withdraw(self, domain: str, account: str) -> None:
        """Drop all of the account's alerts and leads that are waiting."""
        for queue in (self._alerts, self._leads):
            queue.remove([a for a in queue.waiting.values() if a.domain == domain and account in a.accounts])


class _Queue:
    def __init__(self, store: Store, table: str) -> None:
        self._store, self._table = store, table
        stored = [decode(value, tuple[int, Alert]) for _, value in store.scan(key(table))]
        stored.sort(key=lambda numbered: numbered[0])
        self.waiting = {alert.id: alert for _, alert in stored}
        self.left_over = set(self.waiting)
        self._next = stored[-1][0] + 1 if stored else 0

    def add(self, alert: Alert) -> None:
        if alert.id not in self.waiting:
            self._store.put(key(self._table, alert.id), encode((self._next, alert)))
            self.waiting[alert.id] = alert
            self._next += 1

    def remove(self, alerts: Iterable[Alert]) -> None:
        for alert in alerts:
            if alert.id in self.waiting:
                self._store.delete(key(self._table, alert.id))
                del self.waiting[alert.id]
                self.left_over.discard(alert.id)
