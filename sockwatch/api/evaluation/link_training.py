"""Fits the link model on logs whose groups of accounts are known."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from detectors.errors import SockwatchError
from detectors.evaluation.census import Who, take_census
from detectors.event import Event
from detectors.linking.model import LinkModel
from sockwatch.api.evaluation.groups import Known, read_groups
from sockwatch.api.replaying import STRIDE, Place, Step
from sockwatch.api.state import State
from state.rocks import RocksStore
from streams.config import Config, load_config
from streams.formats.log import open_log
from streams.link.training import Collector, Gathered, fit_model, gather
from streams.link.watch import Given

# Every event's time and thread is held in memory, and a sample of the comparisons.
MAX_EVENTS = 5_000_000
# With fewer accounts to find, a fit would learn mostly that there are none.
MIN_LATER_ACCOUNTS = 20


def train_links(
    files: Place | Iterable[Place],
    *,
    groups: Place | None = None,
    state: Place | None = None,
    config: Config | Place | None = None,
    on_progress: Callable[[Step], None] = lambda _: None,
) -> LinkModel:
    """Move the model in use toward what one log shows. Save the result, and name it as `link.model`.

    The known groups are those in the file `groups`, and those that reviewers confirmed in `state`. Every
    other pair is taken for strangers, so groups that are missing make the model too cautious.
    """
    config = config if isinstance(config, Config) else load_config(config)
    if groups is None and state is None:
        raise SockwatchError("name the known groups with --groups, or a --state that has confirmed cases")
    known = [] if groups is None else read_groups(groups, config.input).groups
    known += [] if state is None else _confirmed(state, config)
    model = Given.configured(config).link_model()
    paths = [files] if isinstance(files, Path | str) else list(files)
    with open_log(
        paths, config.input, lambda *read: on_progress(Step("reading", *read)), limit=MAX_EVENTS + 1
    ) as log:
        if log.error:
            raise log.error
        if log.count > MAX_EVENTS:
            raise SockwatchError(f"the log has more than {MAX_EVENTS:,} events; train on a shorter period")
        answers, _ = Known(known).answers(take_census(log.events()))
        if len(answers.sought) < MIN_LATER_ACCOUNTS:
            raise SockwatchError(
                f"the known groups have {len(answers.sought)} later accounts in this log, and a fit needs "
                f"{MIN_LATER_ACCOUNTS}"
            )

        def events() -> Iterator[Event]:
            for done, event in enumerate(log.events()):
                if done % STRIDE == 0:
                    on_progress(Step("replaying", done, log.count))
                yield event

        collector = Collector(lambda domain, a, b: answers.same_person(Who(domain, a), Who(domain, b)))
        gathered = gather_on_disk(events(), collector, config, model)
    if not gathered.screen.same.any():
        raise SockwatchError(
            "no two accounts of a known group were ever compared, so there is nothing to learn"
        )
    return fit_model([gathered], prior=model)


def gather_on_disk(
    events: Iterable[Event], collector: Collector, config: Config, model: LinkModel
) -> Gathered:
    with TemporaryDirectory(prefix="sockwatch-") as scratch, RocksStore(Path(scratch, "db")) as store:
        return gather(events, collector, config, model, store, lambda: store.commit(sync=False))


def _confirmed(directory: Place, config: Config) -> list[list[Who]]:
    groups = []
    with State(directory, config) as state:
        for domain in state.domains():
            casebook = state.domain(domain).casebook
            groups += [
                [Who(domain, account), Who(domain, other)]
                for account in casebook.cased()
                for other in casebook.members(account)
                if account < other and casebook.confirmed(account, other)
            ]
    return groups
