"""Runs both stages in memory."""

from detectors.alert import LINK_KINDS
from state.memory import MemoryStore
from streams.config import load_config
from streams.link.stage import LinkStage
from streams.messages import Update
from streams.meter import Meter
from streams.profile import ProfileStage

CONFIG = load_config(environ={"SOCKWATCH_LINK__MIN_ACCOUNTS": "20"})


def updates_of(events, config=CONFIG):
    profile = ProfileStage(MemoryStore(), config, Meter())
    ordered = sorted(events, key=lambda event: event.time)
    return [update for event in ordered for update in profile.apply(event) if isinstance(update, Update)]


def run(messages, config=CONFIG, store=None, meter=None):
    stage = LinkStage(store or MemoryStore(), config, meter or Meter())
    for message in messages:
        stage.apply(message)
    return stage


def links(stage):
    return {frozenset(a.accounts): a for a in stage.pending() if a.kind in LINK_KINDS}
