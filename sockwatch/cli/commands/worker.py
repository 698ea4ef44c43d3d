"""`sockwatch worker`."""

import logging
import os
from typing import Annotated, Literal

import typer

from sockwatch.cli.options.common import ConfigOption, ModelOption, StateOption
from sockwatch.cli.options.input import InputOptions, with_input_options
from sockwatch.cli.options.kafka import BrokersOption, PrefixOption

Stage = Literal["profile", "link", "all"]
Level = Literal["debug", "info", "warning", "error"]


def register(app: typer.Typer) -> None:
    app.command("worker")(with_input_options(worker))


def worker(
    state: StateOption,
    brokers: BrokersOption = None,
    stage: Annotated[Stage, typer.Option(help="Which stages run here.")] = "all",
    prefix: PrefixOption = None,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            max=65535,
            help="For the console, /healthz, /readyz and /metrics. Default: 6066, or else a free port.",
        ),
    ] = None,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="The address to listen on.")] = "127.0.0.1",
    url: Annotated[
        str | None,
        typer.Option("--url", metavar="URL", help="How other workers reach this one. Default: its address."),
    ] = None,
    schema_registry: Annotated[
        str | None,
        typer.Option(metavar="URL", help="For Avro and Protobuf values. Default: kafka.schema_registry_url."),
    ] = None,
    model: ModelOption = None,
    config: ConfigOption = None,
    log_level: Annotated[Level, typer.Option(help="Logs are JSON Lines on standard error.")] = "info",
    *,
    reading: InputOptions,
) -> None:
    """Run the detector live on Kafka, until SIGTERM or Ctrl-C.

    Start more workers, each with its own --state, to share the work.
    """
    from msgspec import structs

    from detectors.errors import SockwatchError
    from sockwatch.api.worker import run_worker
    from streams.config import load_config
    from streams.logs import log_as_json

    flagged = {"SOCKWATCH_KAFKA__SCHEMA_REGISTRY_URL": schema_registry} if schema_registry else {}
    settings = load_config(config, os.environ | flagged)
    settings = structs.replace(settings, input=reading.over(settings.input))
    kafka, webhook = settings.kafka, settings.alerts.webhook
    secrets = [kafka.sasl_password, kafka.ssl_key_password, kafka.schema_registry_password]
    secrets += [webhook.secret, webhook.url, settings.console.token, settings.identifiers.key]
    log_as_json(log_level, secrets)
    try:
        run_worker(
            state,
            brokers=brokers,
            prefix=prefix,
            stage=stage,
            host=host,
            port=port,
            url=url,
            config=settings,
            model=model,
        )
    except Exception as error:
        # Through the log, so that the last line is JSON too, and has its secrets blanked.
        logging.getLogger(__name__).error("%s", error, exc_info=not isinstance(error, SockwatchError))
        raise typer.Exit(1) from None
