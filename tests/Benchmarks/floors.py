"""The least time that the machine needs for a contest: the plain method's arithmetic, or one read of its data for each pass."""

import statistics
from collections.abc import Callable
from typing import NamedTuple

from contests import Contest, Figures


class Work(NamedTuple):
    single_flops: float = 0
    double_flops: float = 0
    bytes_read: float = 0


def kmeans(params: Figures, _: Figures) -> Work:
    """The last pass labels the rows."""
    values = params["rows"] * params["dims"] * (params["iterations"] + 1)
    return Work(single_flops=2 * values * params["k"], bytes_read=4 * values)


def gmm(params: Figures, _: Figures) -> Work:
    """A triangle of products for the densities, and one for the covariances."""
    return Work(double_flops=2 * params["rows"] * params["k"] * params["dims"] * (params["dims"] + 1) * params["iterations"])


def knn(params: Figures, run: Figures) -> Work:
    """For one query, if the search is by an index: the cells' centres, and the probed share of the rows."""
    if not run["cells"]:
        return Work(single_flops=2 * params["dims"] * params["rows"] * params["queries"])
    return Work(single_flops=2 * params["dims"] * (run["cells"] + params["rows"] * run["probes"] / run["cells"]))


def aqp(_: Figures, run: Figures) -> Work:
    """Loading reads the file. A query reads eight bytes of each row that it looks at, and at least one row."""
    if "rows_read" not in run:
        return Work(bytes_read=run["source_bytes"])
    return Work(bytes_read=8 * statistics.geometric_mean([max(1, rows) for rows in run["rows_read"]]))


WORK: dict[str, Callable[[Figures, Figures], Work]] = {
    "kmeans": kmeans,
    "kmeans-low": kmeans,
    "gmm": gmm,
    "knn": knn,
    "knn-images": knn,
    "aqp": aqp,
    "tpch": aqp,
    "tpch-large": aqp,
    "flights": aqp,
    "requests": aqp,
    "dedup": lambda _, run: Work(bytes_read=run["source_bytes"]),
    "meanshift": lambda params, _: Work(bytes_read=4 * params["rows"] * params["dims"]),
    "hierarchical": lambda params, _: Work(single_flops=params["rows"] ** 2 * params["dims"]),
    "lda": lambda params, _: Work(single_flops=4 * params["tokens"] * params["topics"] * params["passes"]),
}


def share_of_limit(contest: Contest, params: Figures, run: Figures, seconds: float, limits: Figures) -> str:
    if contest.workload not in WORK:
        return ""
    work, ceilings = WORK[contest.workload](params, run), limits[f"{run['threads']}_threads"]
    floor, bound = max(
        (work.single_flops / ceilings["sgemm_gflops"], "float32"),
        (work.double_flops / ceilings["dgemm_gflops"], "float64"),
        (work.bytes_read / ceilings["read_gb_per_s"], "memory"),
    )
    share = floor / 1e9 / seconds
    return f"{share:.0%} {bound}" if share >= 0.005 else f"under 1% {bound}"
