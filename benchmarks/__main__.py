"""`make bench`: the speed and memory figures of docs/scaling.md, on any event file."""

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sockwatch.api.demo import write_community

READ_A_FILE = ("replay", "kafka")
SYNTHETIC = ("growth", "scale")

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument(
    "file", nargs="?", type=Path, help="events; by default a synthetic forum of 4,000 accounts"
)
parser.add_argument("--only", nargs="+", choices=READ_A_FILE + SYNTHETIC, default=READ_A_FILE + SYNTHETIC)
options = parser.parse_args()

with TemporaryDirectory() as scratch:
    file = options.file or Path(scratch, "synthetic.jsonl")
    if options.file is None:
        write_community(file, 0, 4_000)
    for name in options.only:
        print(f"\n{name}", flush=True)
        # Each has a process of its own, so that none inherits another's memory.
        arguments = [str(file)] if name in READ_A_FILE else []
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *arguments], check=True)
