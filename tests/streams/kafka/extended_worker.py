"""A worker with pages and a sink of its own, through the Python API: extended_worker.py SINK_FILE worker ...

The sink fails for as long as its file's folder does not exist.
"""

import argparse
from pathlib import Path

from aiohttp import web

from detectors.event import Event
from sockwatch.api.worker import run_worker
from streams.kafka.access import NotHere


def mount(application, access):
    async def domain(request):
        name = request.match_info["domain"]
        try:
            accounts = await access.run(name, lambda stage: len(stage.view(name).accounts()))
        except NotHere:
            accounts = None
        here = await access.domains()
        return web.json_response(
            {"accounts": accounts, "owner": access.owner(name), "here": here, "peers": access.peers()}
        )

    async def ban(request):
        await access.publish(Event(request.match_info["account"], 1.74e9, "a ban", "ban", "forum"))
        return web.json_response({})

    application.add_routes([web.get("/domains/{domain}", domain), web.get("/ban/{account}", ban)])


def main():
    parser = argparse.ArgumentParser()
    for name in ("sink", "command", "--state", "--port"):
        parser.add_argument(name)
    given = parser.parse_args()

    def sink(alerts):
        with Path(given.sink).open("a") as file:
            file.writelines(f"{alert.id}\n" for alert in alerts)

    run_worker(given.state, port=int(given.port), mount=mount, sinks={"file": sink})


if __name__ == "__main__":
    main()
