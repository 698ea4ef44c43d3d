import os
import shutil
import subprocess
import sys

from sockwatch.api.moderation import Review, give_verdict


def test_a_copy_that_cannot_be_written_answers_queries_and_refuses_a_verdict(replayed_small, tmp_path, need):
    state, pair = shutil.copytree(replayed_small.state, tmp_path / "copy"), replayed_small.alerts[0].accounts
    give_verdict(Review("confirmed", pair, note="Seen before the copy"), state=state)
    subprocess.run(["chmod", "-R", "a-w", state], check=True)
    command = [sys.executable, "-m", "sockwatch"]
    if os.geteuid() == 0:  # root writes anywhere, unless it gives that up
        dropped = ["--bounding-set=-dac_override", "--inh-caps=-dac_override"]
        command[:0] = [need("setpriv", shutil.which("setpriv")), *dropped]

    def run(*arguments):
        return subprocess.run([*command, *arguments, "--state", state], capture_output=True, text=True)

    try:
        assert "Seen before the copy" in run("export", "cases").stdout
        assert f"cannot write to {state}" in run("verdict", "false_alarm", *pair).stderr
    finally:
        subprocess.run(["chmod", "-R", "u+w", state], check=True)
