"""The time and memory of a whole command."""

from __future__ import annotations

import contextlib
import json
import os
import platform
import subprocess
import sys
import time
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Any

import psutil

ROOT = Path(__file__).parent.parent
OUT = ROOT / "benchmarks/out"


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_mb: float  # of all its processes together
    summary: dict[str, Any]


def hydrobid_command(
    *words: object, ranks: int | None = None, program: Path | None = None, most_s: float = inf
) -> tuple[float, float]:
    """Seconds and peak megabytes. `program` is another installation's command."""
    start = [program] if program else [sys.executable, "-m", "hydrobid"]
    command = [*map(str, start), *map(str, words)]
    if ranks:
        command = [
            str(Path(sys.executable).with_name("mpiexec.gforker")),
            "-n",
            str(ranks),
            *command,
        ]
    started_s, peak = time.perf_counter(), 0
    process = psutil.Popen(
        command, stdout=subprocess.DEVNULL, env={"UCX_TLS": "self,sm"} | os.environ
    )
    while process.poll() is None:  # looking often would slow what is measured
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            process.wait(0.5)
        if time.perf_counter() - started_s > most_s and process.poll() is None:
            process.kill()
            process.wait()
            raise TimeoutError
    if process.returncode:
        raise SystemExit(f"this failed: {' '.join(command)}")
    return time.perf_counter() - started_s, peak / 1e6


def bid(topology: Path, tree: Path, out: Path, *flags: object, ranks: int | None = None) -> Run:
    seconds, peak_mb = hydrobid_command("bid", topology, tree, "--out", out, *flags, ranks=ranks)
    return Run(seconds, peak_mb, json.loads((out / "summary.json").read_text()))


def hardware() -> str:
    gigabytes = psutil.virtual_memory().total / 2**30
    return f"{os.cpu_count()} cores, {platform.machine()}, {gigabytes:.0f} GiB"
