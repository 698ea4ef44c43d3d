"""The console of two workers on a real broker."""

import json
import re

import pytest

from streams.synthetic import community
from tests.broker import broker, deployment
from tests.sockwatch.console.serving import TOKEN, Client, Page

__all__ = ["broker", "deployment"]

pytestmark = pytest.mark.kafka


def test_either_worker_serves_every_domain_and_takes_its_verdicts(deployment):
    deployment.variables = {"SOCKWATCH_CONSOLE__TOKEN": TOKEN}
    deployment.kafka["session_timeout_seconds"] = 45  # a busy machine must not move the domains
    by_partition = {deployment.topics.snapshots.partition_of(f"a/{n}"): f"a/{n}" for n in range(20)}
    workers = [deployment.start(), deployment.start("--stage", "link")]
    deployment.send(community(accounts=160, domains=list(by_partition.values())).events)
    deployment.until(lambda: all(len(w.partitions("link")) == 1 for w in workers), "a partition each")
    deployment.settle()
    clients = [Client(worker.port, worker.directory) for worker in workers]

    def whole_queue():
        one, other = (client.api("cases", status="all") for client in clients)
        return len(one["domains"]) == 2 and one == other and one

    queue = deployment.until(whole_queue, "both workers to show both domains")
    cases = [row["case"] for row in queue["rows"]]
    raised = {item["alert"]["id"] for case in cases for item in case["alerts"]}
    assert raised == {alert.id for alert in deployment.alerts()}
    assert clients[0].api("cases", status="all", limit=2, page=2)["rows"] == queue["rows"][2:4]

    assert clients[0].api("leads", status="all", sort="ban") == clients[1].api(
        "leads", status="all", sort="ban"
    )

    browser = clients[0].signed_in()
    for domain in by_partition.values():
        case = next(case for case in cases if case["domain"] == domain)
        for route, subject in [("domain", None), ("account", case["accounts"][0]), ("case", case["id"])]:
            one, other = (client.api(route, domain=domain, id=subject) for client in clients)
            assert one == other
            assert [c.get(f"/{route}", domain=domain, id=subject).status for c in clients] == [200, 200]
        one, other = (
            c.api("similar", domain=domain, id=case["accounts"][-1], banned="true") for c in clients
        )
        assert one == other
        assert [client.get("/case", domain=domain, id="x").status for client in clients] == [404, 404]

        page = Page(browser.get("/case", domain=domain, id=case["id"]))
        action = next(found["action"] for _, found in page.elements if "verdict" in found.get("class", ""))
        form = {"csrf": page.field("csrf"), "scope": "case", "decision": "false_alarm", "note": "twins"}
        assert browser.submit(action, **form).status == 303
    deployment.until(lambda: clients[1].api("cases")["counts"]["dismissed"] == 2, "the verdicts")
    events = [json.loads(record.value()) for record in deployment.read(deployment.topics.events)]
    assert {event["domain"] for event in events if event.get("reason") == "twins"} == set(queue["domains"])
    for domain in by_partition.values():
        points = clients[0].api("domain", domain=domain)["figures"]["points"]
        group = [point["account"] for point in points if not point["case"]][-3:]
        assert clients[0].verdict(domain=domain, decision="confirmed", accounts=group).status in (200, 202)
    deployment.until(
        lambda: sum(len(row["case"]["known"]) for row in clients[1].api("cases", status="all")["rows"]) == 4,
        "the known groups",
    )
    assert all(TOKEN not in worker.log() for worker in workers)

    # With another token, a worker serves its own domains and says what is missing.
    workers[1].stop()
    deployment.variables = {}
    workers[1].start().wait_ready()
    generated = Client(workers[1].port, token=re.search(r"\?token=([\w-]+)", workers[1].log())[1])
    (warning,) = deployment.until(lambda: generated.api("cases")["warnings"], "a warning")
    assert "SOCKWATCH_CONSOLE__TOKEN" in warning
    assert generated.get("/cases.csv").status == 503
