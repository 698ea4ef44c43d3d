"""How long the console takes to start, to answer each kind of page, and to record a verdict.

    python benchmarks/console.py STATE

STATE is a replay's state directory. It is copied, so the verdicts do not reach it.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from contextlib import closing
from http.client import HTTPConnection
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlencode, urlsplit

from sockwatch.console.reviewers import new_token

SAMPLE = 30  # cases, and as many accounts and pairs
VERDICTS = 5


def measure(port, token):
    def ask(path, body=None, **query):
        with closing(HTTPConnection("127.0.0.1", port)) as connection:
            started = time.perf_counter()
            headers = {"Authorization": f"Bearer {token}"}
            connection.request("POST" if body else "GET", f"{path}?{urlencode(query)}", body, headers)
            response = connection.getresponse()
            text = response.read()
            assert response.status == 200, text
            return 1000 * (time.perf_counter() - started), text

    def report(name, answers):
        times = [milliseconds for milliseconds, _ in answers]
        size = max(len(text) for _, text in answers) / 1000
        print(f"{name:11} {len(times):5} {statistics.median(times):10.0f} {max(times):11.0f} {size:11.0f}")

    cases = [row["case"] for row in json.loads(ask("/api/cases", status="all", limit=1000)[1])["rows"]]
    if not cases:
        sys.exit("the state has no cases")
    domain = cases[0]["domain"]
    cases = [case for case in cases if case["domain"] == domain]
    cases = cases[:: max(len(cases) // SAMPLE, 1)][:SAMPLE]
    figures = json.loads(ask("/api/domain", domain=domain)[1])["figures"]
    largest = [branch["account"] for branch in figures["busiest"]][:SAMPLE]

    print("page        asked  median ms  slowest ms  largest kB")
    report("queue", [ask("/", status=status) for status in ("review", "open", "all")])
    report("leads", [ask("/leads", sort=order) for order in ("probability", "newest", "ban")])
    report("search", [ask("/", status="all", q=case["accounts"][0][:4]) for case in cases])
    report("case", [ask("/case", domain=domain, id=case["id"]) for case in cases])
    report("account", [ask("/account", domain=domain, id=account) for account in largest])
    report("banned", [ask("/api/similar", domain=domain, id=a, banned="true") for a in largest])
    report("pair", [ask("/pair", domain=domain, a=a, b=b) for a, b in pairwise(largest)])
    report("domain", [ask("/domain", domain=domain) for _ in range(5)])
    verdicts = [{"domain": domain, "case": case["id"], "decision": "confirmed"} for case in cases[:VERDICTS]]
    report("verdict", [ask("/api/verdicts", json.dumps(verdict)) for verdict in verdicts])
    # The verdicts changed the state, so the statistics are computed again beside the pages, at some point.
    report("case, later", [ask("/case", domain=domain, id=case["id"]) for case in cases * 5])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("state", type=Path)
    original, token = parser.parse_args().state, new_token()
    with TemporaryDirectory() as scratch:
        state = shutil.copytree(original, Path(scratch) / "state")
        command = [sys.executable, "-m", "sockwatch", "serve", "--state", state, "--port", "0"]
        environment = os.environ | {"SOCKWATCH_CONSOLE__TOKEN": token}
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
            try:
                port = urlsplit(server.stdout.readline().strip()).port or sys.exit(
                    "the console did not start"
                )
                print(f"ready in {time.perf_counter() - started:.1f} s")
                measure(port, token)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
