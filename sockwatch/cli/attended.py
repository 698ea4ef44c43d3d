"""A replay that someone is watching: a progress bar, and Ctrl-C or SIGTERM to stop it."""

import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import typer
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from detectors.alert import Alert
from sockwatch.api.replaying import Step
from sockwatch.cli.terminal import console, print_json


class Attendant:
    """Give `replay` its `show` and its `stop`."""

    def __init__(self, bar: Progress) -> None:
        self.stop = threading.Event()
        self.exit_code = 0
        self._bar = bar
        self._task = bar.add_task("Reading", total=None, amount="")
        self._phase = "reading"

    def show(self, step: Step) -> None:
        if step.phase != self._phase:
            self._phase = step.phase
            self._bar.reset(self._task, description=step.phase.capitalize())
        amount = f"{step.done / 1e6:,.1f} MB" if step.phase == "reading" else f"{step.done:,} events"
        self._bar.update(self._task, completed=step.done, total=step.total, amount=amount)

    def show_or_exit(self, step: Step) -> None:
        """For work that has nothing to commit when it is asked to stop."""
        if self.stop.is_set():
            raise typer.Exit(self.exit_code)
        self.show(step)

    def print_alerts(self, alerts: Sequence[Alert]) -> None:
        """Print JSON Lines on the terminal that the bar is drawn on, above it."""
        drawn = self._bar.live.is_started
        self._bar.live.stop()
        for alert in alerts:
            print_json(alert)
        if drawn:
            self._bar.live.start()

    def interrupt(self, number: int, _: object) -> None:
        """Ask the replay to commit and stop. With nothing to commit, or asked twice, just leave."""
        self.exit_code = 128 + number
        if self._phase != "replaying" or self.stop.is_set():
            raise SystemExit(self.exit_code)
        self.stop.set()


@contextmanager
def attended() -> Iterator[Attendant]:
    bar = Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TextColumn("{task.fields[amount]}"),
        TimeRemainingColumn(),
        console=console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )
    attendant = Attendant(bar)
    with ExitStack() as restored:
        for number in (signal.SIGINT, signal.SIGTERM):
            restored.callback(signal.signal, number, signal.signal(number, attendant.interrupt))
        if not bar.disable:
            restored.enter_context(bar)
        yield attendant
