"""The wall time and peak memory of `yearclass example NAME`, from nothing to its report.

    python benchmarks/examples.py

It needs psutil, which the test extra brings. Memory is the greatest sum over the command and its
workers, sampled as it runs.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil


def measure(name, folder):
    began, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "yearclass", "example", name, folder]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.1)
    assert process.returncode == 0, f"{name} failed"
    return time.perf_counter() - began, peak / 1e6


if __name__ == "__main__":
    print("example        seconds     MB")
    for example in ("mackerel", "northern-cod", "simulated"):
        with tempfile.TemporaryDirectory() as scratch:
            seconds, megabytes = measure(example, scratch)
        print(f"{example:14}{seconds:8.1f}{megabytes:7.0f}", flush=True)
