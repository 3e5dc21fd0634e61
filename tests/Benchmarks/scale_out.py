"""Measures clusters of real silos on this machine: python scale_out.py DATA [speedup rounds kill memory appends traffic].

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
import pyarrow as pa
import pyarrow.parquet as pq

from contests import Figures
from program import run_dmine
from running import HERE, generated

CLUSTER_SCRIPT = HERE.parents[1] / "deploy" / "local-cluster.sh"
LARGE_JOIN = "SELECT a.code, COUNT(*), SUM(a.size * b.millis) FROM requests a JOIN requests b ON a.ip % 5000000 = b.id GROUP BY 1"


def dmine(*arguments: object) -> Figures:
    return run_dmine(*arguments).replies[-1]


def seconds(*arguments: object) -> float:
    return dmine(*arguments)["run"]["compute_seconds"]


@contextmanager
def cluster(folder: Path, silos: int, *flags: str) -> Iterator[tuple[str, str]]:
    """One-thread silos on the store in the folder. Gives the flag that connects to them."""
    variables = os.environ | {"DMINE_CLUSTER_DIR": str(folder)}
    started = subprocess.check_output([CLUSTER_SCRIPT, "start", str(silos), "--threads", "1", *flags], env=variables, text=True)
    try:
        yield "--connect", started.split("=")[1].strip()
    finally:
        subprocess.run([CLUSTER_SCRIPT, "stop"], env=variables, check=True)


def lloyd(dataset: str, k: int, start: object, rounds: int) -> tuple[object, ...]:
    return "kmeans", dataset, "-k", k, "--init", start, "--tolerance", 0, "--max-iterations", rounds


def speedup(data: Path, folder: Path) -> Figures:
    """Two silos against one, on loaded data: the median of the last three runs. A new seed makes `dedup` sign its documents anew."""
    points, documents = generated(data, "kmeans"), generated(data, "dedup")
    dmine("load", points / "points.npy", "--store", folder / "store")
    dmine("load", documents / "docs.jsonl", "--store", folder / "store")
    dmine("load", generated(data, "requests") / "requests.parquet", "--store", folder / "store")
    jobs = {
        "kmeans": 4 * [lloyd("points", 256, points / "init.npy", 20)],
        "dedup": [("dedup", "dataset:docs", "--seed", seed) for seed in range(12)],
        "dedup_again": 4 * [("dedup", "dataset:docs")],
        "join": 8 * [("query", LARGE_JOIN, "--exact")],
    }
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for silos in (1, 2):
        with cluster(folder, silos) as connect:
            for name, runs in jobs.items():
                times[name].append(statistics.median([seconds(*job, *connect) for job in runs][-3:]))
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


def appends(_: Path, folder: Path) -> Figures:
    """1,000 appends of 1,000 rows in one shell; then a scan of them, before and after `compact`."""
    store = ("--store", folder / "store")
    np.savetxt(folder / "rows.csv", np.random.default_rng(1).random((1000, 8)), delimiter=",", header=",".join("abcdefgh"), comments="")
    append = f"load {folder / 'rows.csv'} --as t --append --format json\n"
    times = [reply["run"]["seconds"] for reply in run_dmine("shell", *store, lines=1000 * append).replies]

    def scan_ms() -> float:
        query = 'query "SELECT SUM(a * b) FROM t WHERE c < d" --exact --format json\n'
        replies = run_dmine("shell", *store, lines=9 * query).replies
        return round(1000 * statistics.median(reply["run"]["compute_seconds"] for reply in replies), 1)

    before, compact_seconds = scan_ms(), seconds("compact", "t", *store)
    return {
        "append_ms": {place: round(1000 * statistics.median(times[place - 9 : place]), 1) for place in (14, 100, 1000)},
        "scan_ms": before,
        "compact_s": compact_seconds,
        "compacted_scan_ms": scan_ms(),
    }


def traffic(data: Path, folder: Path) -> Figures:
    """What jobs ask of the store and send between two new silos, whose memory is a fraction of the table."""
    store = ("--store", folder / "store")
    random = np.random.default_rng(1)
    numbers = pa.table({name: random.integers(0, 2**62, 1 << 24) for name in "abcd"})
    pq.write_table(numbers, folder / "numbers.parquet")
    dmine("load", folder / "numbers.parquet", *store)
    dmine("load", generated(data, "dedup") / "docs.jsonl", *store)
    jobs = {
        "estimate": ("numbers", ("query", "SELECT AVG(a / b) FROM numbers WHERE c < d", "--sample-rows", 100_000)),
        "scan": ("numbers", ("query", "SELECT a % 10, AVG(b) FROM numbers GROUP BY 1", "--exact")),
        "distinct": ("numbers", ("query", "SELECT COUNT(*) FROM (SELECT DISTINCT * FROM numbers)", "--exact")),
        "sort": ("numbers", ("query", "SELECT * FROM numbers ORDER BY a", "--as", "sorted")),
        "kmeans": ("numbers", ("kmeans", "numbers", "-k", 16, "--init", "random", "--max-iterations", 20, "--tolerance", 0)),
        "dedup": ("docs", ("dedup", "dataset:docs")),
    }
    sizes = {entry["name"]: entry for entry in dmine("list", *store)["result"]["datasets"]}
    figures = {}
    for name, (dataset, job) in jobs.items():
        with cluster(folder, 2, "--memory", "256MB") as connect:
            run = dmine(*job, *connect)["run"]
        shards, size = sizes[dataset]["shards"], sizes[dataset]["bytes"]
        figures[name] = {"shards": shards, "mb": size >> 20}
        figures[name] |= {f"{count}_per_shard": round(run[count] / shards, 2) for count in ("store_reads", "store_writes")}
        figures[name] |= {
            f"{count}_per_byte": round(run[count] / size, 4) for count in ("store_bytes_read", "store_bytes_written", "bytes_between_silos")
        }
    return figures


def main() -> None:
    measurements = {measure.__name__: measure for measure in (speedup, rounds, kill, memory, appends, traffic)}
    for name in sys.argv[2:] or measurements:
        with tempfile.TemporaryDirectory() as folder:
            print(json.dumps({name: measurements[name](Path(sys.argv[1]), Path(folder))}), flush=True)


if __name__ == "__main__":
    main()
