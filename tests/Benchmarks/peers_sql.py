"""Exact queries on a folder of Parquet tables."""

import math
import statistics
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

import duckdb

from peers_aqp import REPEATS, connect, read_queries
from trial import Figures, Trial, timed


def table_files(trial: Trial) -> list[Path]:
    return sorted(trial.data.glob("*.parquet"))


def loaded(trial: Trial) -> duckdb.DuckDBPyConnection:
    connection = connect(trial)
    for file in table_files(trial):
        connection.read_parquet(str(file)).create(file.stem)
    return connection


def is_same(truth: object, printed: object) -> bool:
    """`printed` is a value of dmine's JSON."""
    if isinstance(truth, float | Decimal) and isinstance(printed, float | int):
        return math.isclose(truth, printed, rel_tol=1e-9, abs_tol=1e-12)
    return truth == printed or str(truth).replace(" ", "T") == printed


def count_differences(truth: Sequence[Sequence], rows: Sequence[Sequence]) -> int:
    """Rows that are missing, extra or wrong at their place."""
    return abs(len(truth) - len(rows)) + sum(not all(map(is_same, *pair)) for pair in zip(truth, rows))


def run_queries(trial: Trial) -> Figures:
    with trial.phase("load"):
        connection = loaded(trial)
    with trial.phase("compute"):
        seconds = [[timed(lambda q=query: connection.execute(q).fetchall())[1] for _ in range(REPEATS)] for query in read_queries(trial)]
    return {"version": duckdb.__version__, "median_ms": [round(1000 * statistics.median(times), 1) for times in seconds]}


PEERS = {workload: {"duckdb": run_queries} for workload in ("tpch", "tpch-large", "flights", "requests")}
