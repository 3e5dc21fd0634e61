"""The contests, and how their times and answers are judged."""

import statistics
from collections.abc import Callable
from typing import Any, NamedTuple

# `whole` is the target of the whole command. A workload may have its own scale, and a rival its own environment: workload*scale,
# peer@environment.
TABLE = """
contest            target  goal  whole  workload       product            clock   quality      rivals
kmeans             3       6     2.5    kmeans         dmine              job     sse          {lloyds}
kmeans-low         3       8     1.2    kmeans-low     dmine              job     sse          {lloyds}
kmeans-default     1.2     3     1.2    kmeans-images  dmine              job     equal-sse    {lloyds}
gmm                10      25    1.2    gmm            dmine              job     likelihood   sklearn-float32
meanshift          25      50    1.2    meanshift      dmine              job     modes        sklearn
hierarchical       8       15    1.2    hierarchical   dmine              job     heights      fastcluster-ward fastcluster-ward-vector
hdbscan            4       10    1.2    hdbscan        dmine              job     clusters     fast_hdbscan@numba
umap               3       10    1.2    umap           dmine              job     map          umap-learn@numba
dedup              25      50    1.2    dedup          dmine              whole   pairs        datasketch
lda                20      50    1.2    lda            dmine              whole   topics       sklearn gensim
knn-exact          1.5     3     1.2    knn            dmine              job     full-recall  sklearn sklearnex@intel faiss-flat@faiss-avx2
knn-approximate    1.5     3     1.2    knn            dmine-warm         search  recall       {indexes}
knn-cold           0.7     0     1.2    knn            dmine-cold         search  recall       {indexes}
knn-images         1.5     3     1.2    knn-images     dmine-warm         search  recall       {indexes}
ingest             1.5     2     0      aqp            dmine-ingest       whole   rows         duckdb-ingest
ingest-parquet     1       1.5   0      aqp            dmine-parquet      whole   rows         duckdb-parquet
small-query        0.6     1.5   0      aqp*0.0026     dmine-small        whole   total        duckdb-small
query-exact        1       3     0      aqp            dmine              query   answers      duckdb-enum
query-approximate  10      50    0      aqp            dmine-approximate  query   intervals    duckdb-enum
tpch               1       2     0      tpch           dmine              query   same-rows    duckdb
wide-queries       1       2     0      requests       dmine              query   same-rows    duckdb
dashboard          10      50    0      flights        dmine-approximate  query   intervals    duckdb
tpch-approximate   5       10    0      tpch-large     dmine-approximate  query   intervals    duckdb
kmeans-spark       0       0     0      kmeans         dmine              job     rough-sse    spark@spark
dedup-spark        0       0     0      dedup*0.1      dmine              whole   pairs        spark-5-tables@spark
""".format(lloyds="sklearn sklearnex@intel faiss@faiss-avx2", indexes="faiss-fastscan@faiss-avx2 faiss-ivf@faiss-avx2 hnswlib")

LEAST_RECALL = 0.95
Figures = dict[str, Any]


class Clock(NamedTuple):
    seconds: Callable[[Figures], float]
    show: Callable[[float], str] = lambda seconds: f"{seconds:.3g} s"


class Quality(NamedTuple):
    holds: Callable[[Figures, list[Figures]], bool]
    """Judges a run of `dmine`, given one of each rival."""
    show: Callable[[Figures], str]


class Contest(NamedTuple):
    name: str
    target: float
    goal: float
    whole_target: float
    workload: str
    scale: float
    product: str
    clock: Clock
    quality: Quality
    rivals: list[str]


def near(figure: str, label: str, tolerance: float, *, relative: bool) -> Quality:
    return Quality(
        lambda own, rivals: any(abs(own[figure] - rival[figure]) <= tolerance * (rival[figure] if relative else 1) for rival in rivals),
        lambda run: f"{label} {run[figure]:,.8g}",
    )


def least_recall(least: float) -> Quality:
    return Quality(lambda own, _: own["recall"] >= least, lambda run: f"recall {run['recall']:g}")


def faulty_cells(run: Figures) -> int:
    return run["wrong_cells"] + run["missing_cells"] + run["intervals_too_wide"]


def show_cells(run: Figures) -> str:
    if "intervals" not in run or not run["intervals"] + faulty_cells(run):
        return "exact"
    return f"{run['intervals_holding']} of {run['intervals']} intervals hold, {faulty_cells(run)} bad cells"


CLOCKS = {
    "job": Clock(lambda run: run["compute_s"]),
    "whole": Clock(lambda run: run["total_s"]),
    "query": Clock(lambda run: statistics.geometric_mean(run["median_ms"]) / 1000, lambda seconds: f"{1000 * seconds:.3g} ms"),
    "search": Clock(lambda run: 1 / run["qps"], lambda seconds: f"{1 / seconds:,.0f} a second"),
}
QUALITIES = {
    "sse": near("sse", "SSE", 1e-4, relative=True),
    "rough-sse": near("sse", "SSE", 1e-2, relative=True),
    "equal-sse": Quality(
        lambda own, rivals: all(own["sse"] <= 1.01 * rival["sse"] for rival in rivals),
        lambda run: f"SSE {run['sse']:.5g}" + ("" if run.get("reached", True) else " when it was stopped"),
    ),
    "clusters": Quality(
        lambda own, rivals: all(own["ari"] >= rival["ari"] - 0.01 for rival in rivals),
        lambda run: f"{run['clusters']} clusters, ARI {run['ari']:.3f}",
    ),
    "map": Quality(
        lambda own, rivals: all(own["trustworthiness"] >= rival["trustworthiness"] - 0.01 for rival in rivals),
        lambda run: f"trustworthiness {run['trustworthiness']:.3f}",
    ),
    "total": near("total", "sum", 1e-9, relative=True),
    "likelihood": near("mean_log_likelihood", "log-likelihood", 1e-3, relative=False),
    "heights": near("merge_height_sum", "heights' sum", 1e-4, relative=True),
    "modes": near("modes_over_1_percent", "modes", 0, relative=False),
    "rows": near("rows", "rows", 0, relative=False),
    "full-recall": least_recall(1),
    "recall": least_recall(LEAST_RECALL),
    "pairs": Quality(
        lambda own, _: own["recall"] >= 0.99 and own["precision"] == 1 and own["copies_recall"] == 1,
        lambda run: f"recall {run['recall']:g}, precision {run['precision']:g}",
    ),
    "answers": Quality(lambda own, _: faulty_cells(own) + own["intervals"] == 0, show_cells),
    "same-rows": Quality(lambda own, _: own["wrong_rows"] == 0, lambda run: f"{run.get('wrong_rows', 0)} wrong rows"),
    "intervals": Quality(lambda own, _: faulty_cells(own) == 0 and own["intervals_holding"] >= 0.9 * own["intervals"], show_cells),
    "topics": Quality(
        lambda own, rivals: own["topics_recovered"] == 20 and all(own["mean_hellinger"] <= rival["mean_hellinger"] for rival in rivals),
        lambda run: f"{run['topics_recovered']} of 20 topics, Hellinger {run['mean_hellinger']:.2f}",
    ),
}


def parse(line: str) -> Contest:
    name, target, goal, whole, scaled, product, clock, quality, *rivals = line.split()
    workload, _, scale = scaled.partition("*")
    targets = float(target), float(goal), float(whole)
    return Contest(name, *targets, workload, float(scale or 1), product, CLOCKS[clock], QUALITIES[quality], rivals)


CONTESTS = {contest.name: contest for contest in map(parse, TABLE.strip().splitlines()[1:])}
