import re
import shlex
import subprocess
import sys
from pathlib import Path

from typer.testing import CliRunner

from sockwatch.cli import build

ROOT = Path(__file__).resolve().parents[2]


def test_each_command_prints_what_the_page_shows(tmp_path, monkeypatch):
    blocks = re.findall(r"```console\n(.*?)```", (ROOT / "docs" / "walkthrough.md").read_text(), re.DOTALL)
    steps = [step.splitlines() for step in re.split(r"^\$ ", "".join(blocks), flags=re.MULTILINE)[1:]]
    assert len(steps) > 5
    monkeypatch.chdir(tmp_path)
    for command, *shown in steps:
        program, *arguments = shlex.split(command)
        if program == "python":
            subprocess.run([sys.executable, ROOT / arguments[0]], check=True)
            continue
        result = CliRunner().invoke(build(), arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        assert [line for line in shown if line not in result.output] == [], result.output
