"""Points for the clustering and neighbour contests, as row-major float32 .npy files."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from generating import Order, Params, zipf_draws


def blobs(order: Order, dims: int, count: int, spread: float, extra_rows: int = 0) -> Iterator[np.ndarray]:
    """Unevenly sized Gaussian blobs with a decaying spectrum, randomly rotated.

    `spread` is the deviation of the centres relative to the deviation within a blob.
    """
    rng, mixing = order.rng, None
    centres = (order.shape != "unclustered") * spread * rng.standard_normal((count, dims), dtype=np.float32)
    for rows in order.chunks(extra_rows):
        points = rng.standard_normal((rows, dims), dtype=np.float32)
        points += centres[zipf_draws(rng, count, 0.5, rows)]
        if mixing is None:
            spectrum = (1 + np.arange(dims) / 8) ** -0.5
            mixing = (spectrum[:, None] * np.linalg.qr(rng.standard_normal((dims, dims)))[0]).astype(np.float32)
        yield points @ mixing


def shaped(order: Order, points: np.ndarray) -> np.ndarray:
    """Skewed points are like a table that nobody standardised: one feature is log-normal, and dwarfs the others."""
    if order.shape == "skewed":
        points[:, 0] = 100 * order.rng.lognormal(0, 1, len(points))
    return points


def save(order: Order, file: Path, chunks: Iterable[np.ndarray]) -> np.ndarray:
    with file.open("wb") as stream:
        for chunk in chunks:
            if not stream.tell():
                np.lib.format.write_array_header_1_0(
                    stream, {"descr": "<f4", "fortran_order": False, "shape": (order.rows, chunk.shape[1])}
                )
            chunk.tofile(stream)
    return np.load(file, mmap_mode="r")


def save_points(order: Order, chunks: Iterable[np.ndarray], starts: int = 0) -> Params:
    points = save(order, order.out / "points.npy", (shaped(order, chunk) for chunk in chunks))
    if starts:
        np.save(order.out / "init.npy", points[order.rng.choice(len(points), starts, replace=False)])
    return {"dims": points.shape[1]}


def kmeans(order: Order, *, dims: int, k: int, spread: float) -> Params:
    return save_points(order, blobs(order, order.widened(dims), k * 3 // 2, spread), k) | {"k": k, "iterations": 20}


def gmm(order: Order) -> Params:
    rng, dims, k = order.rng, order.widened(16), 16
    forms: list[tuple[np.ndarray, np.ndarray]] = []

    def chunk(rows: int) -> np.ndarray:
        components = zipf_draws(rng, k, 0.5, rows)
        points = rng.standard_normal((rows, dims), dtype=np.float32)
        while len(forms) < k:
            forms.append((0.8 * np.eye(dims) + 0.4 / dims**0.5 * rng.standard_normal((dims, dims)), 0.5 * rng.standard_normal(dims)))
        for component, (stretch, mean) in enumerate([] if order.shape == "unclustered" else forms):
            members = components == component
            points[members] = points[members] @ stretch + mean
        return points

    return save_points(order, map(chunk, order.chunks()), k) | {"k": k, "iterations": 20, "covariance_ridge": 1e-6}


def meanshift(order: Order) -> Params:
    dims = order.widened(3)
    return save_points(order, blobs(order, dims, 20, spread=6.0)) | {"bandwidth": 1.5 * (dims / 3) ** 0.5}


def hierarchical(order: Order) -> Params:
    return save_points(order, blobs(order, order.widened(16), 30, spread=1.0))


def hdbscan(order: Order) -> Params:
    """Forty blobs, far apart, whose widths differ tenfold. One row in ten is uniform noise, with the label -1."""
    rng, count = order.rng, 40
    centres = 20 * rng.permutation(np.indices((4, 4, 4)).reshape(3, -1).T)[:count] + 10
    widths = rng.permutation(np.geomspace(0.12, 1.2, count))[:, None] * rng.uniform(0.5, 1, (count, 3))
    labels = np.where(rng.random(order.rows) < 0.1, -1, zipf_draws(rng, count, 0.5, order.rows))
    points = np.where(labels[:, None] < 0, rng.uniform(0, 80, (order.rows, 3)), rng.normal(centres[labels], widths[labels]))
    np.save(order.out / "labels.npy", labels)
    return save_points(order, [points.astype(np.float32)]) | {"min_size": max(10, order.rows // 500), "min_samples": 10}


def exact_neighbours(base: np.ndarray, queries: np.ndarray, k: int) -> np.ndarray:
    """Measures in float64, a block of the base at a time."""
    queries = queries.astype(np.float64)
    best, best_scores = np.zeros((len(queries), k), np.int32), np.full((len(queries), k), np.inf)
    for first in range(0, len(base), 10_000):
        block = base[first : first + 10_000].astype(np.float64)
        scores = np.square(block).sum(axis=1) / 2 - queries @ block.T
        for query in np.flatnonzero(scores.min(axis=1) < best_scores[:, -1]):
            nearer = np.flatnonzero(scores[query] < best_scores[query, -1])
            rows, known = np.append(best[query], first + nearer), np.append(best_scores[query], scores[query, nearer])
            kept = np.argsort(known, kind="stable")[:k]
            best[query], best_scores[query] = rows[kept], known[kept]
    return best


def save_search(order: Order, base: np.ndarray, queries: np.ndarray, k: int = 10) -> Params:
    np.save(order.out / "queries.npy", queries)
    np.save(order.out / "truth.npy", exact_neighbours(base, queries, k))
    return {"dims": base.shape[1], "queries": len(queries), "k": k, "target_recall": 0.95}


def knn(order: Order) -> Params:
    """A clustered 24-dimensional manifold bent into 128 dimensions, plus noise."""
    rng, latent_dims, dims, query_count = order.rng, 24, order.widened(128), 2_000
    latents = blobs(order, latent_dims, 200, spread=1.0, extra_rows=query_count)
    first_latent = next(latents)
    embedding = rng.standard_normal((latent_dims, dims), dtype=np.float32) / latent_dims**0.5

    def bent(latent: np.ndarray) -> np.ndarray:
        return shaped(order, np.tanh(latent @ embedding) + 0.05 * rng.standard_normal((len(latent), dims), dtype=np.float32))

    first, queries = np.split(bent(first_latent), [-query_count])
    base = save(order, order.out / "base.npy", itertools.chain([first], map(bent, latents)))
    return save_search(order, base, queries)
