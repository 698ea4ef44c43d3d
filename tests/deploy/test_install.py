"""What a user gets today: the wheel, with whichever versions pip chooses. It needs the package index."""

import os
import subprocess
import sys

import pytest

from tests.deploy.stack import ROOT

pytestmark = [pytest.mark.kafka, pytest.mark.install]


def test_a_plain_install_takes_events_through_a_worker_to_an_alert(deployment, tmp_path, monkeypatch):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    (wheel,) = tmp_path.glob("*.whl")
    monkeypatch.chdir(tmp_path)
    for name in ("PYTHONPATH", "PIP_CONSTRAINT", "VIRTUAL_ENV"):
        monkeypatch.delenv(name, raising=False)
    subprocess.run([sys.executable, "-m", "venv", "plain"], check=True)
    deployment.python = python = tmp_path / "plain" / "bin" / "python"
    install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    subprocess.run([*install, wheel], check=True)
    where = subprocess.check_output([python, "-c", "import sockwatch; print(sockwatch.__file__)"])
    assert os.fsdecode(where).startswith(str(tmp_path))

    assert deployment.run("demo", "--events-out", "events.jsonl").returncode == 0
    worker = deployment.start()
    sent = deployment.run("send", "events.jsonl", "--wait")
    assert sent.returncode == 0, sent.stderr
    assert "ban_evasion" in {alert.kind for alert in deployment.alerts()}
    assert worker.get("/readyz")[0] == 200
    assert worker.stop() == 0

    registry = ["--schema-registry", worker.url]  # never asked, since no value names a schema
    refused = deployment.start(*registry)
    assert refused.wait() == 1
    assert "needs the registry extra" in refused.last_message()
    subprocess.run([*install, f"{wheel}[registry]"], check=True)
    subprocess.run([python, "-c", "import streams.kafka.deserialisers"], check=True)
