"""The signals that a domain's trials weigh: the built-in ones, and a team's own from an entry point."""

from functools import cache
from importlib.metadata import entry_points

from detectors.errors import SockwatchError
from detectors.nonverbal.likeness import EarlyLikeness
from detectors.signal import Signal
from detectors.variants.signals import SIGNALS

ENTRY_POINT = "sockwatch.signals"
BUILT_IN: tuple[type[Signal], ...] = (EarlyLikeness, *SIGNALS)


@cache
def pair_signals() -> dict[str, type[Signal]]:
    signals = {signal.name: signal for signal in BUILT_IN}
    for entry in sorted(entry_points(group=ENTRY_POINT), key=lambda entry: entry.name):
        place = f"the private signal {entry.name!r} ({entry.value})"
        try:
            signal = entry.load()
        except Exception as error:
            raise SockwatchError(f"cannot load {place}: {error}") from error
        if missing := [part for part in ("name", "fit", "describe", "explain") if not hasattr(signal, part)]:
            raise SockwatchError(f"{place} has no {missing[0]!r}")
        if signals.setdefault(signal.name, signal) is not signal:
            raise SockwatchError(f"{place} is named {signal.name!r}, as another signal is")
    return signals
