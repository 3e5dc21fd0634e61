"""`dmine` as one more peer of each workload, scored by the same code as the others. DMINE names the binary.

`compute_s` is the job's own `run.compute_seconds` on a loaded dataset. `total_s` is one whole command on the file, start-up included; for
queries it adds up the loading and the script.
"""

import csv
import itertools
import math
import shlex
import statistics
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import peers_aqp
import peers_clustering
import peers_dedup
import peers_kmeans
import peers_knn
import peers_lda
import peers_numba
import peers_sql
from program import run_dmine
from trial import Figures, Trial

QUERY_ERROR = 0.05
ROUNDING = 1e-9
WARM_SEARCHES = 9
MANY_COPIES = 100


class Dmine:
    """Runs commands on an empty store. Load big arrays only afterwards: a child inherits its parent's peak memory."""

    def __init__(self, trial: Trial, scratch: Path) -> None:
        self.trial = trial
        self.scratch = scratch
        self.compute_s = 0.0
        self.own_memory_mb = 0

    def run(self, *arguments: object, lines: str | None = None) -> list[dict]:
        outcome = run_dmine(*arguments, "--store", self.scratch / "store", "--threads", self.trial.threads, lines=lines)
        self.own_memory_mb = max(self.own_memory_mb, outcome.own_memory_mb)
        return outcome.replies

    def load(self, file_name: str) -> str:
        with self.trial.phase("load"):
            return self.load_aside(file_name)

    def jobs(self, *arguments: object, lines: str | None = None) -> list[dict]:
        with self.trial.phase("compute"):
            replies = self.run(*arguments, lines=lines)
        self.compute_s += sum(reply["run"]["compute_seconds"] for reply in replies)
        return replies

    def job(self, *arguments: object) -> dict:
        (reply,) = self.jobs(*arguments)
        return reply["result"]

    def load_aside(self, file_name: str) -> str:
        """As `load`, but on no clock."""
        self.run("load", self.trial.data / file_name, "--as", Path(file_name).stem)
        return Path(file_name).stem

    def on_both_clocks(self, command: str, *flags: object) -> dict:
        result = self.job(command, self.trial.data / "points.npy", *flags)
        self.compute_s = self.run(command, self.load_aside("points.npy"), *flags)[0]["run"]["compute_seconds"]
        return result


def peer(task: Callable[..., Figures], **options: object) -> Callable[[Trial], Figures]:
    def run(trial: Trial) -> Figures:
        with tempfile.TemporaryDirectory() as scratch:
            dmine = Dmine(trial, Path(scratch))
            figures = task(dmine, trial, **options)
            return {"compute_s": round(dmine.compute_s, 6), "own_memory_mb": dmine.own_memory_mb} | figures

    return run


def read_rows(file: Path) -> Iterator[dict[str, str]]:
    with file.open(encoding="utf-8", newline="") as text:
        yield from csv.DictReader(text)


def fixed_iterations(trial: Trial) -> tuple[object, ...]:
    return ("-k", trial.params["k"], "--init", trial.data / "init.npy", "--tolerance", 0, "--max-iterations", trial.params["iterations"])


def kmeans(dmine: Dmine, trial: Trial) -> Figures:
    result = dmine.on_both_clocks("kmeans", *fixed_iterations(trial))
    points, centroids = np.load(trial.data / "points.npy"), np.array(result["centers"], dtype=np.float32)
    return {"iterations": result["iterations"], "sse": peers_kmeans.sum_of_squared_errors(points, centroids)}


def default_kmeans(dmine: Dmine, trial: Trial) -> Figures:
    centres = np.array(dmine.on_both_clocks("kmeans", "-k", trial.params["k"])["centers"], dtype=np.float32)
    sse = peers_kmeans.sum_of_squared_errors(np.load(trial.data / "points.npy"), centres)
    (trial.data / peers_kmeans.ERROR_FILE).write_text(str(sse))
    return {"sse": sse}


def hdbscan(dmine: Dmine, trial: Trial) -> Figures:
    out, sizes = dmine.scratch / "rows.csv", ("--min-size", trial.params["min_size"], "--min-samples", trial.params["min_samples"])
    dmine.on_both_clocks("hdbscan", *sizes, "--select-none", "--out", out)
    return peers_numba.score_clusters(trial, np.array([int(row["_cluster"]) for row in read_rows(out)]))


def umap(dmine: Dmine, trial: Trial) -> Figures:
    out = dmine.scratch / "rows.csv"
    dmine.on_both_clocks("reduce", "--method", "umap", "--neighbors", trial.params["neighbors"], "--select-none", "--out", out)
    return peers_numba.score_map(trial, np.array([[row["_x0"], row["_x1"]] for row in read_rows(out)], dtype=float))


def gmm(dmine: Dmine, trial: Trial) -> Figures:
    result = dmine.on_both_clocks("mixture", *fixed_iterations(trial), "--covariance", "full", "--ridge", trial.params["covariance_ridge"])
    model = (np.array(result[part]) for part in ("weights", "means", "covariances"))
    return peers_clustering.score_mixture(np.load(trial.data / "points.npy"), *model)


def meanshift(dmine: Dmine, trial: Trial) -> Figures:
    result = dmine.on_both_clocks("meanshift", "--kernel", "flat", "--bandwidth", trial.params["bandwidth"])
    return peers_clustering.score_modes(np.load(trial.data / "points.npy"), np.array(result["modes"]))


def hierarchical(dmine: Dmine, _: Trial) -> Figures:
    tree = dmine.scratch / "tree.npy"
    dmine.on_both_clocks("hierarchy", "--linkage", "ward", "--tree", tree)
    return peers_clustering.score_tree(np.load(tree))


def knn(dmine: Dmine, trial: Trial, *, approximate: bool, warm: bool = False) -> Figures:
    """A warm search is repeated in one `dmine shell`, as the peers repeat theirs in one process, and the median counts.

    The whole command has only the files, and may build any index or none.
    """
    outs = dmine.scratch / "whole.csv", dmine.scratch / "loaded.csv"
    recall = ("--recall", trial.params["target_recall"]) if approximate else ()
    flags = ("-k", trial.params["k"], *recall, "--select-none", "--out")
    dmine.job("neighbors", trial.data / "base.npy", "--queries", trial.data / "queries.npy", *flags, outs[0])
    base, queries = dmine.load_aside("base.npy"), dmine.load_aside("queries.npy")
    build_s = dmine.run("index", base, *recall)[0]["run"]["compute_seconds"] if approximate else 0
    search = ("neighbors", base, "--queries", queries, *flags, outs[1])
    line = shlex.join(map(str, (*search, "--format", "json"))) + "\n"
    replies = dmine.run("shell", lines=line * WARM_SEARCHES) if warm else dmine.run(*search)
    search_s = statistics.median(reply["run"]["compute_seconds"] for reply in replies)
    dmine.compute_s = build_s + search_s
    truth = np.load(trial.data / "truth.npy")
    found = (np.array([int(row["_neighbor"]) for row in read_rows(out)]).reshape(truth.shape) for out in outs)
    return {
        "build_s": round(build_s, 2),
        "recall": round(min(peers_knn.recall(ids, truth) for ids in found), 4),
        "qps": round(len(truth) / search_s),
        "cells": replies[0]["result"]["cells"],
        "probes": replies[0]["result"]["probes"],
    }


def all_pairs(file: Path) -> Iterator[peers_dedup.Pair]:
    """The first of equal documents stands for them all in the file; this gives the others their pairs back."""
    listed = [(int(row["a"]), int(row["b"]), float(row["similarity"])) for row in read_rows(file)]
    equals: dict[int, list[int]] = defaultdict(list)
    for first, later, similarity in listed:
        if similarity == 1:
            equals[first].append(later)
    for first, rest in equals.items():
        # A text with that many copies is scored by how many are found, and all their pairs would take minutes.
        yield from itertools.combinations([first, *rest], 2) if len(rest) < MANY_COPIES else itertools.product([first], rest)
    for a, b, similarity in listed:
        if similarity != 1:
            yield from itertools.product([a, *equals.get(a, ())], [b, *equals.get(b, ())])


def dedup(dmine: Dmine, trial: Trial) -> Figures:
    pairs = dmine.scratch / "pairs.csv"
    dmine.job(
        "dedup",
        trial.data / "docs.jsonl",
        "--threshold",
        trial.params["threshold"],
        "--shingle",
        f"word:{trial.params['shingle_words']}",
        "--pairs",
        pairs,
    )
    return peers_dedup.score(trial, all_pairs(pairs)) | {"source_bytes": (trial.data / "docs.jsonl").stat().st_size}


def lda(dmine: Dmine, trial: Trial) -> Figures:
    """Leaves the number of iterations to `dmine`: one method's pass is not another's."""
    params, table = trial.params, dmine.scratch / "words.csv"
    dmine.job(
        "topics",
        trial.data / "docs.jsonl",
        "-k",
        params["topics"],
        "--alpha",
        params["alpha"],
        "--eta",
        params["eta"],
        "--stop-words",
        "none",
        "--min-documents",
        1,
        "--max-share",
        1,
        "--topic-words",
        table,
    )
    words = (trial.data / "vocabulary.txt").read_text(encoding="utf-8").split()
    columns = {word: column for column, word in enumerate(words)}
    topics: dict[str, np.ndarray] = defaultdict(partial(np.zeros, len(words)))
    for row in read_rows(table):
        topics[row["topic"]][columns[row["word"]]] = float(row["probability"])
    return peers_lda.score(trial, np.array(list(topics.values())))


def cells(result: dict, rows: list[list]) -> peers_aqp.Answer:
    return peers_aqp.to_cells([column["name"] for column in result["columns"]], rows)


def bound(result: dict, side: int) -> peers_aqp.Answer:
    """The low (0) or the high (1) end of each interval; an exact value is its own bound."""
    rows = [
        [interval[side] if interval else value for value, interval in zip(row, intervals)]
        for row, intervals in zip(result["rows"], result["intervals"])
    ]
    return cells(result, rows)


def score_answers(results: list[dict], truths: list[peers_aqp.Answer]) -> Figures:
    counts = dict.fromkeys(("intervals", "intervals_holding", "intervals_too_wide", "wrong_cells", "missing_cells"), 0)
    for result, truth in zip(results, truths, strict=True):
        values, lows, highs = cells(result, result["rows"]), bound(result, 0), bound(result, 1)
        counts["missing_cells"] += len(truth.keys() - values.keys())
        counts["wrong_cells"] += len(values.keys() - truth.keys())
        for cell in truth.keys() & values.keys():
            low, high = lows[cell], highs[cell]
            if low == high == values[cell]:
                counts["wrong_cells"] += not (low == truth[cell] or math.isclose(low or 0, truth[cell], rel_tol=ROUNDING))
                continue
            closed = low is not None and high is not None
            counts["intervals"] += 1
            counts["intervals_holding"] += closed and low <= truth[cell] <= high
            counts["intervals_too_wide"] += not closed or (high - low) / 2 > (QUERY_ERROR + ROUNDING) * abs(values[cell])
    return counts


def run_queries(dmine: Dmine, trial: Trial, flags: tuple[object, ...]) -> tuple[Figures, list[dict]]:
    """One process runs each query REPEATS times. Gives the times, and each query's result."""
    statements, script, repeats = peers_aqp.read_queries(trial), dmine.scratch / "queries.sql", peers_aqp.REPEATS
    script.write_text("".join(f"{statement};\n" * repeats for statement in statements), encoding="utf-8")
    for file in peers_sql.table_files(trial):
        dmine.load(file.name)
    replies = dmine.jobs("query", "--file", script, *flags)
    seconds = np.reshape([reply["run"]["compute_seconds"] for reply in replies], (len(statements), repeats))
    results = [reply["result"] for reply in replies[repeats - 1 :: repeats]]
    return {
        "median_ms": [round(1000 * statistics.median(times), 3) for times in seconds],
        "rows_read": [result["rows_read"] for result in results],
    }, results


def queries(dmine: Dmine, trial: Trial, *, flags: tuple[object, ...]) -> Figures:
    figures, results = run_queries(dmine, trial, flags)
    connection = peers_aqp.connect(trial)
    connection.read_parquet(str(trial.data / "sales.parquet")).create_view("sales")
    return figures | score_answers(results, [peers_aqp.answer(connection, statement) for statement in peers_aqp.read_queries(trial)])


def exact_queries(dmine: Dmine, trial: Trial) -> Figures:
    figures, results = run_queries(dmine, trial, ("--exact",))
    connection = peers_sql.loaded(trial)
    truths = [connection.execute(statement).fetchall() for statement in peers_aqp.read_queries(trial)]
    return figures | {"wrong_rows": sum(peers_sql.count_differences(truth, result["rows"]) for truth, result in zip(truths, results))}


def estimated_queries(dmine: Dmine, trial: Trial) -> Figures:
    figures, results = run_queries(dmine, trial, ("--error", QUERY_ERROR))
    connection = peers_sql.loaded(trial)
    counts = dict.fromkeys(("intervals", "intervals_holding", "intervals_too_wide", "wrong_cells", "missing_cells"), 0)
    for statement, result in zip(peers_aqp.read_queries(trial), results, strict=True):
        truth = connection.execute(statement).fetchall()
        counts["missing_cells"] += abs(len(truth) - len(result["rows"])) * len(result["columns"])
        # Close estimates may change places, so rows are put in the order of their first keys.
        answer = sorted(zip(result["rows"], result["intervals"], strict=True), key=lambda row: str(row[0][0]))
        for true_row, (row, intervals) in zip(sorted(truth, key=lambda row: str(row[0])), answer):
            for true, value, interval in zip(true_row, row, intervals, strict=True):
                if interval is None:
                    counts["wrong_cells"] += not peers_sql.is_same(true, value)
                    continue
                counts["intervals"] += 1
                counts["intervals_holding"] += None not in interval and interval[0] <= true <= interval[1]
                counts["intervals_too_wide"] += None in interval or (interval[1] - interval[0]) / 2 > (QUERY_ERROR + ROUNDING) * abs(value)
    return figures | counts


def small_query(dmine: Dmine, trial: Trial) -> Figures:
    return peers_aqp.time_processes(trial, lambda query: dmine.run("query", query)[0]["result"]["rows"])


def ingest(dmine: Dmine, trial: Trial, *, file: str) -> Figures:
    """A second process counts the rows, so they must have been stored."""
    source = trial.data / file
    dmine.job("load", source, "--as", "sales")
    (count,) = dmine.run("query", "SELECT COUNT(*) AS n FROM sales WHERE amount + quantity > 0", "--exact")
    stored = sum(file.stat().st_size for file in (dmine.scratch / "store").rglob("*") if file.is_file())
    return {"rows": count["result"]["rows"][0][0], "stored_mb": stored // 2**20, "source_bytes": source.stat().st_size}


PEERS = {
    "kmeans": {"dmine": peer(kmeans)},
    "kmeans-low": {"dmine": peer(kmeans)},
    "gmm": {"dmine": peer(gmm)},
    "meanshift": {"dmine": peer(meanshift)},
    "hierarchical": {"dmine": peer(hierarchical)},
    "kmeans-images": {"dmine": peer(default_kmeans)},
    "hdbscan": {"dmine": peer(hdbscan)},
    "umap": {"dmine": peer(umap)},
    "knn": {
        "dmine": peer(knn, approximate=False),
        "dmine-cold": peer(knn, approximate=True),
        "dmine-warm": peer(knn, approximate=True, warm=True),
    },
    "knn-images": {"dmine-warm": peer(knn, approximate=True, warm=True)},
    "dedup": {"dmine": peer(dedup)},
    "lda": {"dmine": peer(lda)},
    "tpch": {"dmine": peer(exact_queries)},
    "tpch-large": {"dmine-approximate": peer(estimated_queries)},
    "flights": {"dmine-approximate": peer(estimated_queries)},
    "requests": {"dmine": peer(exact_queries)},
    "aqp": {
        "dmine": peer(queries, flags=("--exact",)),
        "dmine-approximate": peer(queries, flags=("--error", QUERY_ERROR)),
        "dmine-small": peer(small_query),
        "dmine-ingest": peer(ingest, file="sales.csv"),
        "dmine-parquet": peer(ingest, file="sales.parquet"),
    },
}
