"""Measures clusters of real silos on this machine: python scale_out.py DATA [speedup rounds kill memory].

DMINE and DMINE_SILO name the programs, and valkey-server must be on the PATH. Each measurement prints one line of JSON.
"""

import json
import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from contests import Figures
from program import run_dmine
from running import HERE, generated

CLUSTER_SCRIPT = HERE.parents[1] / "deploy" / "local-cluster.sh"


def dmine(*arguments: object) -> Figures:
    return run_dmine(*arguments).replies[-1]


def seconds(*arguments: object) -> float:
    return dmine(*arguments)["run"]["compute_seconds"]


@contextmanager
def cluster(folder: Path, silos: int) -> Iterator[tuple[str, str]]:
    """One-thread silos on the store in the folder. Gives the flag that connects to them."""
    variables = os.environ | {"DMINE_CLUSTER_DIR": str(folder)}
    started = subprocess.check_output([CLUSTER_SCRIPT, "start", str(silos), "--threads", "1"], env=variables, text=True)
    try:
        yield "--connect", started.split("=")[1].strip()
    finally:
        subprocess.run([CLUSTER_SCRIPT, "stop"], env=variables, check=True)


def lloyd(dataset: str, k: int, start: object, rounds: int) -> tuple[object, ...]:
    return "kmeans", dataset, "-k", k, "--init", start, "--tolerance", 0, "--max-iterations", rounds


def speedup(data: Path, folder: Path) -> Figures:
    """Two silos against one, on loaded data: the median of three runs after one that warms up."""
    points, documents = generated(data, "kmeans"), generated(data, "dedup")
    dmine("load", points / "points.npy", "--store", folder / "store")
    dmine("load", documents / "docs.jsonl", "--store", folder / "store")
    jobs = {"kmeans": lloyd("points", 256, points / "init.npy", 20), "dedup": ("dedup", "dataset:docs")}
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for silos in (1, 2):
        with cluster(folder, silos) as connect:
            for name, job in jobs.items():
                times[name].append(statistics.median([seconds(*job, *connect) for _ in range(4)][1:]))
    return {name: {"one_silo_s": one, "two_silos_s": two, "speedup": round(one / two, 2)} for name, (one, two) in times.items()}


def rounds(_: Path, folder: Path) -> Figures:
    """What a round of k-means costs on 10,000 shards with next to no rows: the time of 30 rounds more."""
    points = np.random.default_rng(1).random((100_000, 2), dtype=np.float32)
    np.save(folder / "points.npy", points)
    np.save(folder / "init.npy", points[:16])
    dmine("load", folder / "points.npy", "--shard-rows", 10, "--store", folder / "store")
    with cluster(folder, 2) as connect:
        _, short, long = (dmine(*lloyd("points", 16, folder / "init.npy", count), *connect) for count in (10, 5, 35))
    extra_seconds = long["run"]["compute_seconds"] - short["run"]["compute_seconds"]
    return {"round_ms": round(1000 * extra_seconds / (long["result"]["iterations"] - short["result"]["iterations"]), 1)}


def kill(data: Path, folder: Path) -> Figures:
    """How much longer a job on three silos takes when one is killed. The other two can still fill two cores."""
    points = generated(data, "kmeans")
    dmine("load", points / "points.npy", "--store", folder / "store")
    job, times = lloyd("points", 256, points / "init.npy", 250), {}
    for victim in ("nobody", "worker", "coordinator"):
        with cluster(folder, 3) as connect:
            started = dmine(*job, "--detach", *connect)["run"]["job"]
            time.sleep(3)
            for log in sorted(folder.glob("silo-*.log")):
                role = "coordinator" if re.search(f"Job {started} .* started", log.read_text()) else "worker"
                if role == victim:
                    os.kill(int(log.with_suffix(".pid").read_text().split()[0]), signal.SIGKILL)
                    break
            run = dmine("jobs", "wait", started, *connect)["run"]
            assert (run["retries"] > 0) == (victim != "nobody"), "the job ended before the kill"
            times[victim] = run["compute_seconds"]
    return {"undisturbed_s": times["nobody"]} | {
        f"lost_to_{role}_s": round(times[role] - times["nobody"], 1) for role in ("worker", "coordinator")
    }


def memory(_: Path, folder: Path) -> Figures:
    """A GROUP BY of 32M distinct integers, 256 MB of them, with and without a limit of 64 MB."""
    np.save(folder / "keys.npy", np.random.default_rng(1).integers(0, 2**62, 32 << 20))
    dmine("load", folder / "keys.npy", "--shard-rows", 1 << 17, "--store", folder / "store")
    query = ("query", "SELECT COUNT(*), MAX(n) FROM (SELECT value, COUNT(*) AS n FROM keys GROUP BY value)", "--exact")
    runs = {limit: run_dmine(*query, "--memory", limit, "--store", folder / "store") for limit in ("16GB", "64MB")}
    assert runs["16GB"].replies[0]["result"] == runs["64MB"].replies[0]["result"]
    return {limit: {"seconds": reply["run"]["compute_seconds"], "peak_mb": peak} for limit, ((reply,), peak) in runs.items()}


def main() -> None:
    measurements = {measure.__name__: measure for measure in (speedup, rounds, kill, memory)}
    for name in sys.argv[2:] or measurements:
        with tempfile.TemporaryDirectory() as folder:
            print(json.dumps({name: measurements[name](Path(sys.argv[1]), Path(folder))}), flush=True)


if __name__ == "__main__":
    main()
