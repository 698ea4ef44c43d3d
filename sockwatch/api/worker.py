"""The live service: one worker of a deployment on Kafka."""

from collections.abc import Mapping
from pathlib import Path

from msgspec import structs

from streams.config import Config, load_config, with_model
from streams.kafka.relay import AlertSink
from streams.kafka.worker import Mount, Service, Stages, serve
from streams.webhook import Webhook


def run_worker(
    state: Path | str,
    *,
    brokers: str | None = None,
    prefix: str | None = None,
    stage: Stages = "all",
    host: str = "127.0.0.1",
    port: int | None = None,
    url: str | None = None,
    config: Config | Path | str | None = None,
    model: Path | str | None = None,
    mount: Mount | None = None,
    sinks: Mapping[str, AlertSink] | None = None,
) -> None:
    """Run a worker on the main thread until SIGTERM or SIGINT. `state` is its own directory.

    A worker that runs the link stage serves the review console, or in its place the pages that `mount`
    adds. Each of `sinks` is given every published alert at least once, on a thread of its own, and again
    after a pause if it raises.
    """
    loaded = config if isinstance(config, Config) else load_config(config)
    settings = with_model(structs.replace(loaded, kafka=loaded.kafka.at(brokers, prefix)), model)
    sinks = dict(sinks or {})
    if settings.alerts.webhook.url and not settings.alerts.shadow:
        sinks["webhook"] = Webhook(settings.alerts.webhook, settings.console)
    if mount is None and stage != "profile":
        from sockwatch.console.app import worker_console

        mount = worker_console(state, settings)
    serve(Service(Path(state), stage, host, port, url, mount, sinks), settings)
