"""The options that name a deployment on Kafka."""

from typing import Annotated

import typer

BrokersOption = Annotated[
    str | None,
    typer.Option(
        "--brokers",
        metavar="HOST:PORT",
        help="A Kafka broker, or several with commas between. Default: kafka.brokers in the config.",
    ),
]
PrefixOption = Annotated[
    str | None,
    typer.Option("--prefix", metavar="P", help="The topics are P.events, P.alerts... Default: sockwatch."),
]
