"""Follow: bridge a live Wikimedia or Jetstream feed into the embedded runner, or into Kafka."""

import threading
from collections.abc import Collection
from contextlib import closing
from pathlib import Path

from msgspec import structs

from streams.config import Config, load_config, with_model
from streams.embedded import AlertSink, Embedded
from streams.feeds.bridge import Followed, carry
from streams.feeds.destinations import CursorFile, Destination, ToEmbedded, ToKafka
from streams.feeds.feed import Note
from streams.feeds.listening import Pacing, batches, feed_address, feed_name, is_jetstream
from streams.formats.wire import Decoder
from streams.sinks import refuse_overlap

Place = Path | str


class Follower:
    """A feed: Wikimedia's at an https:// address, or Jetstream at a wss:// one.

    `domains` keeps only some wikis. `contact`, an e-mail address or a web page, goes into the User-Agent,
    as Wikimedia asks. `on_note` hears of each reconnection. Both methods run until `stop` is set, and
    resume from their saved cursor.
    """

    def __init__(
        self,
        url: str,
        *,
        config: Config | Place | None = None,
        domains: Collection[str] = (),
        contact: str | None = None,
        on_note: Note = lambda _: None,
        pacing: Pacing | None = None,
    ) -> None:
        self._url = feed_address(url)
        self._name = feed_name(self._url)
        self._config = config if isinstance(config, Config) else load_config(config)
        self._domains, self._contact, self._note = frozenset(domains), contact, on_note
        self._pacing = pacing or Pacing()
        chosen = "jetstream" if is_jetstream(self._url) else "wikimedia"
        self._decoder = Decoder(structs.replace(self._config.input, format=chosen, map={}))

    def into_state(
        self,
        state: Place,
        stop: threading.Event,
        *,
        alerts: Place | AlertSink | None = None,
        leads: Place | AlertSink | None = None,
        rejects: Place | None = None,
        model: Place | None = None,
    ) -> Followed:
        """Run the detector in this process, with `alerts`, `leads` and `rejects` as in `replay`."""
        refuse_overlap([], alerts=alerts, leads=leads, rejects=rejects)
        with Embedded(state, with_model(self._config, model), alerts, rejects, leads=leads) as runner:
            with runner.serving():
                followed = self._carry(ToEmbedded(runner, self._name), stop)
            runner.finish()
            return followed

    def into_kafka(
        self, cursor: Place, stop: threading.Event, *, brokers: str | None = None, prefix: str | None = None
    ) -> Followed:
        """Put the events in the events topic, and keep the cursor in the file `cursor`."""
        from streams.kafka.sender import Sender

        cursors = CursorFile(Path(cursor), self._name)
        sender = Sender.open(self._config, brokers, prefix, create=True)
        return self._carry(ToKafka(sender, cursors), stop)

    def _carry(self, destination: Destination, stop: threading.Event) -> Followed:
        cursor = destination.cursor()
        self._note(f"Following {self._name}{' from the saved cursor' if cursor else ''}.")
        with closing(batches(self._url, cursor, self._note, self._pacing, self._contact)) as messages:
            return carry(messages, self._decoder, destination, self._name, self._domains, stop)
