import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from typer.testing import CliRunner

from sockwatch.cli import build
from sockwatch.cli.help import TASKS
from tests.sockwatch import surface


def test_help_lists_the_commands_and_loads_no_heavy_library():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sockwatch", "--help"], capture_output=True, text=True
    )
    assert {"demo", "replay", "similar", "worker"} <= set(run.stdout.split())
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in run.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {
        "aiohttp",
        "confluent_kafka",
        "faust",
        "numba",
        "numpy",
        "rich",
        "rocksdict",
        "sklearn",
    }


def test_help_groups_every_command_by_task_and_cuts_no_summary():
    paths = [path.split()[1:] for path in surface.commands()]
    assert sorted(name for names in TASKS.values() for name in names) == sorted(
        p[0] for p in paths if len(p) == 1
    )
    for group in {tuple(path[:-1]) for path in paths if path}:
        page = CliRunner().invoke(build(), [*group, "--help"], terminal_width=60).stdout
        assert not [line for line in page.splitlines()[2:] if line.endswith("...")]
    page = CliRunner().invoke(build(), ["--help"]).stdout
    assert page.index("Find who came back:\n  replay") < page.index("Review:")


def test_a_users_own_state_module_leaves_the_command_working_and_is_named_to_a_program(
    run_sockwatch, tmp_path
):
    (tmp_path / "state.py").write_text("MINE = True\n")
    (tmp_path / "streams").mkdir()
    (tmp_path / "streams" / "__init__.py").touch()
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}}
    assert "nowhere does not exist" in run_sockwatch("cases", "--state", "nowhere", **options).stderr
    for code in ("import sockwatch", "import state, sockwatch"):
        run = subprocess.run(
            [sys.executable, "-c", f"{code}; sockwatch.State"], capture_output=True, **options
        )
        assert f"'state' at {tmp_path / 'state.py'} clashes" in run.stderr.decode()


def test_version(run_sockwatch):
    assert run_sockwatch("--version").stdout == f"sockwatch {version('sockwatch')}\n"


def test_a_users_mistake_is_one_line_with_no_traceback(run_sockwatch, tmp_path):
    run = run_sockwatch("replay", "-", "--config", tmp_path / "\x1b[31m.toml")
    assert (run.returncode, run.stdout) == (1, "")
    assert run.stderr == (
        f"sockwatch: cannot read the config file {tmp_path}/\\x1b[31m.toml: No such file or directory\n"
    )
