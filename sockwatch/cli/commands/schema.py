"""`sockwatch schema`."""

import json
from enum import StrEnum
from typing import Annotated

import typer


class Contract(StrEnum):
    event = "event"
    alert = "alert"


def register(app: typer.Typer) -> None:
    @app.command()
    def schema(contract: Annotated[Contract, typer.Argument(metavar="event|alert")]) -> None:
        """Print the JSON Schema of an event or an alert."""
        from streams.formats.schemas import alert_schema, event_schema

        print(json.dumps(event_schema() if contract is Contract.event else alert_schema(), indent=2))
