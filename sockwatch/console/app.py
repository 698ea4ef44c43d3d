"""Puts the console together on an aiohttp application: a worker's, or one of its own."""

import asyncio
import gc
import logging
import signal
import socket
import sys
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web

from detectors.errors import SockwatchError
from sockwatch.console import admin, api, middleware, pages, queue_pages, rendering, verdict_forms
from sockwatch.console.audit import AUDIT_FILE, AuditLog
from sockwatch.console.auth import Authenticator
from sockwatch.console.context import CONSOLE, Console
from sockwatch.console.live import LiveSource
from sockwatch.console.params import AccountParams, CaseParams
from sockwatch.console.queue import Filter
from sockwatch.console.reviewers import Reviewers, new_token
from sockwatch.console.service import LocalService
from sockwatch.console.source import Source
from sockwatch.console.stats_cache import StatsCache
from sockwatch.console.stored import StoredSource
from streams.config import Config, load_config
from streams.kafka.access import LinkAccess
from streams.kafka.web import base_url, listen
from streams.kafka.worker import SWITCH_SECONDS, Mount
from streams.urls import Urls

_log = logging.getLogger(__name__)


def install(
    application: web.Application, source: Source, directory: Path, config: Config, hosts: Iterable[str] = ()
) -> str:
    """Add the pages and the API. Returns the token."""
    settings = config.console
    token = settings.token or new_token()
    local = LocalService(source, StatsCache(directory, config), Urls(settings))
    auth = Authenticator(
        token, [*settings.allowed_hosts, *hosts], Reviewers(settings, directory), settings.proxy
    )
    audit = AuditLog(Path(settings.audit_log or directory / AUDIT_FILE))
    application[CONSOLE] = Console(settings, local, auth, audit)
    application.middlewares.append(middleware.check_request)
    for module in (middleware, queue_pages, pages, verdict_forms, admin, api):
        application.add_routes(module.routes)
    application.router.add_static(middleware.STATIC, Path(__file__).parent / "static")
    application.cleanup_ctx.append(_background)
    return token


def worker_console(state: Path | str, config: Config) -> Mount:
    """What `run_worker` mounts. A generated token is logged, since there is no other way to learn it."""

    def mount(application: web.Application, access: LinkAccess) -> None:
        token = install(application, LiveSource(access), Path(state), config, [_host(access.url)])
        _log.info("the console is at %s", _address(access.url, token, config))

    return mount


def serve(
    state: Path | str,
    *,
    host: str = "127.0.0.1",
    port: int | None = None,
    config: Config | Path | str | None = None,
    on_ready: Callable[[str], None] = print,
) -> None:
    """Serve a state directory's console on the main thread, until SIGTERM or SIGINT.

    `on_ready` is given its address, which includes the token if that was generated.
    """
    settings = config if isinstance(config, Config) else load_config(config, state=state)
    sys.setswitchinterval(SWITCH_SECONDS)  # pages share the interpreter with the statistics
    asyncio.run(_serve(Path(state), host, port, settings, on_ready))


async def _serve(
    directory: Path, host: str, port: int | None, config: Config, on_ready: Callable[[str], None]
) -> None:
    with listen(host, port) as listener:
        application, url = web.Application(), base_url(listener)
        token = install(application, StoredSource(directory, config), directory, config, [host, _host(url)])
        # No access log: the first address that a browser asks for has the token in it.
        server = web.AppRunner(application, access_log=None, shutdown_timeout=10.0)
        await server.setup()
        serving = asyncio.create_task(
            _announce(server, listener, lambda: on_ready(_address(url, token, config)))
        )
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, serving.cancel)
        try:
            with suppress(asyncio.CancelledError):
                await serving
        finally:
            await server.cleanup()


async def _announce(server: web.AppRunner, listener: socket.socket, announce: Callable[[], None]) -> None:
    """Requests are answered during the warm-up too, only more slowly."""
    await web.SockSite(server, listener).start()
    await _warm_up(server.app[CONSOLE].local)
    # A full collection would otherwise walk every loaded library, in the middle of some page.
    gc.collect()
    gc.freeze()
    announce()
    await asyncio.Event().wait()


async def _warm_up(local: LocalService) -> None:
    """Read the first domain's statistics, a case and an account, to load its index and the compiled code."""
    rendering.compile_templates()
    first = await local.queue(Filter(status="all"))
    with suppress(SockwatchError):  # the page that needs it will say why
        for domain in [row.case.domain for row in first.rows[:1]] or first.domains[:1]:
            stats = await local.stats_cache.get(domain, None)
            for account in [point.account for point in stats.figures.points[:1]]:
                await local.account(AccountParams(domain, account))
        for row in first.rows[:1]:
            await local.case(CaseParams(row.case.domain, row.case.id))


async def _background(application: web.Application) -> AsyncIterator[None]:
    local = application[CONSOLE].local
    tasks = [asyncio.create_task(part.run()) for part in (local.source, local.stats_cache)]
    yield
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)


def _address(url: str, token: str, config: Config) -> str:
    return f"{url}/" if config.console.token else f"{url}/?token={token}"


def _host(url: str) -> str:
    return urlsplit(url).hostname or ""
