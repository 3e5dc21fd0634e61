"""Feeds a stream of 8 dimensions and 8 clusters, and prints a line of JSON for each feed: python stream.py DATA."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import IO

import numpy as np

from program import run_dmine
from running import generated

PIPED_ROWS = 500_000


def feed(source: object, pipe: IO[bytes] | None = None) -> None:
    """The time is the whole command's, with every commit flushed to disk."""
    with tempfile.TemporaryDirectory() as store:
        run_dmine("stream", "create", "live", "-k", 8, "--store", store)
        start = time.perf_counter()
        fed = run_dmine("stream", "feed", "live", source, "--store", store, pipe=pipe)
        seconds = time.perf_counter() - start
        rows = run_dmine("stream", "show", "live", "--store", store).replies[0]["result"]["row_count"]
    figures = {"rows": rows, "seconds": round(seconds, 1), "rows_a_second": round(rows / seconds), "own_memory_mb": fed.own_memory_mb}
    print(json.dumps({"source": "CSV from a pipe" if pipe else ".npy"} | figures), flush=True)


def main() -> None:
    points = generated(Path(sys.argv[1]), "kmeans-low") / "points.npy"
    feed(points)
    with tempfile.TemporaryDirectory() as folder:
        text = Path(folder, "points.csv")
        np.savetxt(text, np.load(points, mmap_mode="r")[:PIPED_ROWS], "%.5f", ",")
        for repeats in (4, 40):
            with subprocess.Popen(["cat", *[text] * repeats], stdout=subprocess.PIPE) as cat:
                feed("-", cat.stdout)


if __name__ == "__main__":
    main()
