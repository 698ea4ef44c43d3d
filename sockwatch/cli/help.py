"""How `--help` lists commands."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from typer.core import TyperGroup

TASKS = {
    "Find who came back": ("replay", "check", "follow", "demo"),
    "Review": ("serve", "cases", "verdict", "similar", "compare", "show", "export", "erase", "reviewers"),
    "Run it live": ("worker", "send", "webhook", "schema"),
    "Measure and tune": ("evaluate", "train", "diff"),
    "Apply one method": ("shared", "newcomers", "naturalness", "variants", "doppelganger", "lpa"),
}


class WholeSummaries(TyperGroup):
    """A long summary wraps, where Click would cut it. Typer does not export the types of the arguments."""

    def sections(self) -> Mapping[str, Sequence[str]]:
        return {"Commands": list(self.commands)}

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for heading, names in self.sections().items():
            rows = [
                (name.ljust(width), self.commands[name].get_short_help_str(sys.maxsize)) for name in names
            ]
            with formatter.section(heading):
                formatter.write_dl(rows)


class CommandsByTask(WholeSummaries):
    def sections(self) -> Mapping[str, Sequence[str]]:
        return TASKS
