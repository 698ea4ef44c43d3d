"""The baseline of benchmarks/kafka.py: a Faust agent, as Faust ships, with one RocksDB table update an event.

    python -m benchmarks.plain_faust BROKER TOPIC PARTITIONS EVENTS DIRECTORY

It prints events a second, and a second of processor time, from its first event.
"""

import asyncio
import os
import sys
import time

import faust


async def main(broker, topic, partitions, events, directory):
    app = faust.App(
        f"{topic}.plain",
        broker=f"kafka://{broker}",
        store="rocksdb://",
        datadir=directory,
        topic_partitions=int(partitions),
        web_enabled=False,
    )
    counts = app.Table("counts", default=int)

    @app.agent(app.topic(topic, key_type=bytes, key_serializer="raw"))
    async def count(stream):
        seen, started = 0, None
        async for event in stream:
            started = started or (time.monotonic(), time.process_time())
            counts[event["account"]] += 1
            seen += 1
            if seen == int(events):
                wall, processor = time.monotonic() - started[0], time.process_time() - started[1]
                print(seen / wall, seen / processor, flush=True)
                os._exit(0)  # an orderly stop takes Faust seconds, and nothing here is kept

    await app.start()
    await app.wait_until_stopped()
    sys.exit("the agent stopped early")


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
