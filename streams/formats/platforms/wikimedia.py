"""Wikimedia EventStreams: recentchange, revision-create and page_change."""

from typing import Any

from msgspec import Struct, field

from streams.formats.native import Fields
from streams.formats.platforms import wiki_conventions as wiki
from streams.formats.platforms.shapes import shaped
from streams.formats.platforms.wiki_logs import LOG_ITEM, LogEntry, log_events


class _Meta(Struct):
    domain: str | None = None
    id: str | None = None
    dt: str | None = None


class _Envelope(Struct):
    meta: _Meta = field(default_factory=_Meta)
    server_name: str | None = None


class _Change(Struct):
    old: int | None = None
    new: int | None = None


class _RecentChange(Struct):
    type: str
    timestamp: int | float | str | None = None
    user: str | None = None
    bot: bool | None = None
    title: str = ""
    namespace: int | None = None
    comment: str | None = None
    length: _Change | None = None
    revision: _Change | None = None
    log_id: int | None = None
    log_type: str | None = None
    log_action: str | None = None
    log_params: Any = None


class _User(Struct):
    user_text: str | None = None
    is_temp: bool = False
    # page_change dropped the prefix that revision-create has.
    is_bot: bool | None = None
    user_is_bot: bool | None = None
    registration_dt: str | None = None
    user_registration_dt: str | None = None

    def fields(self) -> Fields:
        account = None if self.is_temp else wiki.account_name(self.user_text)
        return {
            "account": account,
            "name": account,
            "bot": self.user_is_bot if self.is_bot is None else self.is_bot,
            "registered_at": self.registration_dt or self.user_registration_dt,
        }


class _RevisionCreate(Struct):
    rev_timestamp: str
    page_title: str = ""
    page_namespace: int | None = None
    performer: _User | None = None
    comment: str | None = None
    rev_len: int | None = None
    rev_id: int | None = None
    rev_parent_id: int | None = None
    rev_content_changed: bool | None = None


class _Page(Struct):
    page_title: str = ""
    namespace_id: int | None = None


class _Revision(Struct):
    rev_id: int | None = None
    rev_dt: int | float | str | None = None
    rev_size: int | None = None
    comment: str | None = None
    editor: _User | None = None
    rev_sha1: str | None = None


class _PriorState(Struct):
    revision: _Revision = field(default_factory=_Revision)


class _PageChange(Struct):
    page_change_kind: str
    page: _Page = field(default_factory=_Page)
    performer: _User | None = None
    revision: _Revision = field(default_factory=_Revision)
    prior_state: _PriorState = field(default_factory=_PriorState)


def recognises(record: dict[str, Any]) -> bool:
    meta = record.get("meta")
    if not isinstance(meta, dict):
        return "server_name" in record and "wiki" in record
    marks = {"wiki", "wiki_id", "database", "server_name", "page_change_kind", "rev_timestamp", "$schema"}
    return "domain" in meta and (meta["domain"] == "canary" or not marks.isdisjoint(record))


def translate(record: dict[str, Any]) -> list[Fields]:
    envelope = shaped(record, _Envelope)
    meta = envelope.meta
    if meta.domain == "canary":  # a probe that the stream is alive
        return []
    base = {"id": meta.id, "domain": meta.domain or envelope.server_name, "time": meta.dt}
    if "page_change_kind" in record:
        edit = _page_change(shaped(record, _PageChange))
    elif "rev_timestamp" in record:
        edit = _revision_create(shaped(record, _RevisionCreate))
    else:
        change = shaped(record, _RecentChange)
        if change.type == "log":
            return _log_entry({**base, "time": change.timestamp or meta.dt}, change)
        edit = _recent_change(change)
    return [{**base, "kind": "edit", **edit}] if edit else []


def _edit(user: _User | None, page: _Page, revision: _Revision, old_size: int | None) -> Fields:
    """Nothing for a page move, which is no edit in any stream."""
    who = (user or _User()).fields()
    if not who["account"] or wiki.is_move(revision.comment, who["account"], page.page_title):
        return {}
    fields = {
        **who,
        "id": revision.rev_id and f"{wiki.REVISION}{revision.rev_id}",
        "time": revision.rev_dt,
        "item": wiki.spaced(page.page_title),
        "section": wiki.section(page.namespace_id),
        "text": wiki.own_words(revision.comment),
        "size_delta": None if revision.rev_size is None or old_size is None else revision.rev_size - old_size,
    }
    return {key: value for key, value in fields.items() if value or key not in ("id", "time")}


def _recent_change(change: _RecentChange) -> Fields:
    if change.type not in ("edit", "new"):
        return {}
    length, ids = change.length or _Change(), change.revision or _Change()
    revision = _Revision(ids.new, change.timestamp, length.new, change.comment)
    user, page = _User(change.user, is_bot=change.bot), _Page(change.title, change.namespace)
    return _edit(user, page, revision, 0 if change.type == "new" else length.old)


def _revision_create(created: _RevisionCreate) -> Fields:
    if created.rev_content_changed is False:  # MediaWiki's own note of a move or a protection
        return {}
    revision = _Revision(created.rev_id, created.rev_timestamp, created.rev_len, created.comment)
    page = _Page(created.page_title, created.page_namespace)
    return _edit(created.performer, page, revision, None if created.rev_parent_id else 0)


def _page_change(change: _PageChange) -> Fields:
    if change.page_change_kind not in ("create", "edit"):
        return {}
    revision, prior = change.revision, change.prior_state.revision
    if revision.rev_sha1 and (revision.rev_sha1, revision.rev_size) == (prior.rev_sha1, prior.rev_size):
        return {}
    old_size = 0 if change.page_change_kind == "create" else prior.rev_size
    return _edit(revision.editor or change.performer, change.page, revision, old_size)


def _log_entry(base: Fields, change: _RecentChange) -> list[Fields]:
    named = {**base, "id": f"{LOG_ITEM}{change.log_id}" if change.log_id else base["id"]}
    log, action = change.log_type or "", change.log_action or ""
    return log_events(
        named, LogEntry(log, action, change.user, change.title, change.comment, change.log_params)
    )
