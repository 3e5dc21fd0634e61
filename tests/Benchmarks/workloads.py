"""Seeded benchmark inputs: python workloads.py NAME OUTDIR [--scale F] [--shape S] [--seed N].

Each workload writes its inputs and a params.json that every contender must obey.
"""

import argparse
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import workloads_images
import workloads_sql
import workloads_tables
import workloads_text
import workloads_vectors
from generating import WIDENING, Order, Params

SEED = 20240601
POINT_SHAPES = ("wide", "unclustered", "skewed")
TEXT_SHAPES = ("wide", "skewed", "non-ascii")


class Workload(NamedTuple):
    generate: Callable[[Order], Params]
    rows: int
    shapes: tuple[str, ...]


WORKLOADS = {
    "kmeans": Workload(partial(workloads_vectors.kmeans, dims=64, k=256, spread=0.5), 1_000_000, POINT_SHAPES),
    "kmeans-low": Workload(partial(workloads_vectors.kmeans, dims=8, k=16, spread=1.0), 5_000_000, POINT_SHAPES),
    "gmm": Workload(workloads_vectors.gmm, 500_000, POINT_SHAPES),
    "meanshift": Workload(workloads_vectors.meanshift, 50_000, POINT_SHAPES),
    "hierarchical": Workload(workloads_vectors.hierarchical, 20_000, POINT_SHAPES),
    "hdbscan": Workload(workloads_vectors.hdbscan, 500_000, ()),
    "kmeans-images": Workload(workloads_images.kmeans, 60_000, ()),
    "umap": Workload(workloads_images.umap, 20_000, ()),
    "knn-images": Workload(workloads_images.knn, 60_000, ()),
    "knn": Workload(workloads_vectors.knn, 500_000, POINT_SHAPES),
    "dedup": Workload(workloads_text.dedup, 200_000, TEXT_SHAPES),
    "lda": Workload(workloads_text.lda, 20_000, TEXT_SHAPES),
    "aqp": Workload(workloads_tables.aqp, 20_000_000, (*POINT_SHAPES, "non-ascii")),
    "tpch": Workload(workloads_sql.tpch, 100 * workloads_sql.TPCH_ROWS, ()),
    "tpch-large": Workload(
        partial(workloads_sql.tpch, numbers=(1, 6, 12, 14), tables=("lineitem", "orders", "part")), 1000 * workloads_sql.TPCH_ROWS, ()
    ),
    "flights": Workload(workloads_sql.flights, 45_500_000, ()),
    "requests": Workload(workloads_sql.requests, 5_000_000, ()),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=WORKLOADS)
    parser.add_argument("outdir", type=Path)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the row count")
    parser.add_argument("--shape", default="usual", help=f"`wide` has {WIDENING} times the width, and as many times fewer rows")
    parser.add_argument("--seed", type=int, default=SEED)
    args = parser.parse_args()
    workload = WORKLOADS[args.name]
    if args.shape not in ("usual", *workload.shapes):
        parser.error(f"the other shapes of {args.name} are: {', '.join(workload.shapes)}")
    full_rows = workload.rows // WIDENING if args.shape == "wide" else workload.rows
    order = Order(np.random.default_rng(args.seed), args.outdir, round(full_rows * args.scale), full_rows, args.shape)
    args.outdir.mkdir(parents=True, exist_ok=True)
    params = {"rows": order.rows} | workload.generate(order)
    (args.outdir / "params.json").write_text(json.dumps(params) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
