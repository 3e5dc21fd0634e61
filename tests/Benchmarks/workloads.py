"""Seeded benchmark inputs: python workloads.py NAME OUTDIR [--scale F] [--seed N].

Each workload writes its inputs and a params.json that every contender must obey.
"""

import argparse
import itertools
import json
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from shingles import jaccard, shingle_set

SEED = 20240601
Params = dict[str, int | float]


def zipf_weights(count: int, exponent: float) -> np.ndarray:
    weights = np.arange(1, count + 1) ** -exponent
    return weights / weights.sum()


def zipf_draws(rng: Generator, count: int, exponent: float, size: int) -> np.ndarray:
    return rng.choice(count, size, p=zipf_weights(count, exponent)).astype(np.int32)


def blobs(rng: Generator, rows: int, dims: int, count: int, spread: float) -> np.ndarray:
    """Unevenly sized Gaussian blobs with a decaying spectrum, randomly rotated.

    `spread` is the deviation of the centres relative to the deviation within a blob.
    """
    centres = spread * rng.standard_normal((count, dims), dtype=np.float32)
    points = rng.standard_normal((rows, dims), dtype=np.float32)
    points += centres[zipf_draws(rng, count, 0.5, rows)]
    spectrum = (1 + np.arange(dims) / 8) ** -0.5
    rotation, _ = np.linalg.qr(rng.standard_normal((dims, dims)))
    return points @ (spectrum[:, None] * rotation).astype(np.float32)


def save_points_and_init(rng: Generator, out: Path, points: np.ndarray, k: int) -> None:
    np.save(out / "points.npy", points)
    np.save(out / "init.npy", points[rng.choice(len(points), k, replace=False)])


def kmeans(rng: Generator, out: Path, rows: int, *, dims: int, k: int, spread: float) -> Params:
    save_points_and_init(rng, out, blobs(rng, rows, dims, k * 3 // 2, spread), k)
    return {"k": k, "iterations": 20}


def gmm(rng: Generator, out: Path, rows: int) -> Params:
    dims, k = 16, 16
    components = zipf_draws(rng, k, 0.5, rows)
    points = rng.standard_normal((rows, dims), dtype=np.float32)
    for component in range(k):
        shape = 0.8 * np.eye(dims) + 0.1 * rng.standard_normal((dims, dims))
        members = components == component
        points[members] = points[members] @ shape + 0.5 * rng.standard_normal(dims)
    save_points_and_init(rng, out, points, k)
    return {"k": k, "iterations": 20, "covariance_ridge": 1e-6}


def meanshift(rng: Generator, out: Path, rows: int) -> Params:
    np.save(out / "points.npy", blobs(rng, rows, 3, 20, spread=6.0))
    return {"bandwidth": 1.5}


def hierarchical(rng: Generator, out: Path, rows: int) -> Params:
    np.save(out / "points.npy", blobs(rng, rows, 16, 30, spread=1.0))
    return {}


def exact_neighbours(base: np.ndarray, queries: np.ndarray, k: int) -> np.ndarray:
    """Shortlists in float32, then ranks the shortlist in float64."""
    half_norms = np.einsum("ij,ij->i", base, base) / 2
    neighbours = []
    for block in np.array_split(queries, max(1, len(queries) // 100)):
        for query, scores in zip(block, half_norms - block @ base.T):
            bound = np.partition(scores[:20_000], 4 * k)[4 * k]
            shortlist = np.flatnonzero(scores <= bound)
            distances = np.square(base[shortlist].astype(np.float64) - query).sum(axis=1)
            neighbours.append(shortlist[np.argsort(distances)[:k]])
    return np.array(neighbours, dtype=np.int32)


def knn(rng: Generator, out: Path, rows: int) -> Params:
    """A clustered 24-dimensional manifold bent into 128 dimensions, plus noise."""
    latent_dims, dims, query_count, k = 24, 128, 2_000, 10
    latent = blobs(rng, rows + query_count, latent_dims, 200, spread=1.0)
    embedding = rng.standard_normal((latent_dims, dims), dtype=np.float32) / latent_dims**0.5
    vectors = np.tanh(latent @ embedding)
    vectors += 0.05 * rng.standard_normal(vectors.shape, dtype=np.float32)
    base, queries = vectors[:rows], vectors[rows:]
    np.save(out / "base.npy", base)
    np.save(out / "queries.npy", queries)
    np.save(out / "truth.npy", exact_neighbours(base, queries, k))
    return {"k": k, "target_recall": 0.95}


def vocabulary(rng: Generator, size: int) -> np.ndarray:
    """Distinct lower-case words; the earlier (more frequent) ones are shorter."""
    words: dict[str, None] = {}
    while len(words) < size:
        length = 3 + int(np.log10(len(words) + 1)) + rng.integers(2)
        words[rng.integers(ord("a"), ord("z") + 1, length, dtype=np.uint8).tobytes().decode()] = None
    return np.array(list(words), dtype=object)


def write_json_lines(path: Path, records: list[dict]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(json.dumps(record) + "\n" for record in records)


def dedup(rng: Generator, out: Path, rows: int) -> Params:
    """5% of the documents have one to three edited copies; 2.5% are copies of one text."""
    shingle_words = 5
    words = vocabulary(rng, 50_000)
    cumulative = np.cumsum(zipf_weights(len(words), 1.0))

    def draw_words(count: int) -> np.ndarray:
        return words[np.searchsorted(cumulative[:-1], rng.random(count))]

    def new_document() -> np.ndarray:
        return draw_words(int(rng.integers(110, 330)))

    def edited(source: np.ndarray) -> np.ndarray:
        target = rng.uniform(0.5, 1.0)
        edits = round(len(source) * (1 - target) / (1 + target) / shingle_words)
        copy = source.copy()
        copy[rng.choice(len(source), edits, replace=False)] = draw_words(edits)
        return copy

    unused_ids = iter(rng.permutation(rows).tolist())
    identical_ids = sorted(itertools.islice(unused_ids, rows // 40))
    texts = dict.fromkeys(identical_ids, " ".join(new_document()))
    truth: list[dict] = [{"ids": identical_ids, "identical": True}]
    for _ in range(rows // 20):
        source = new_document()
        versions = [source] + [edited(source) for _ in range(rng.integers(1, 4))]
        group = {next(unused_ids): " ".join(version) for version in versions}
        sets = {doc_id: shingle_set(text, shingle_words) for doc_id, text in group.items()}
        pairs = [[a, b, jaccard(sets[a], sets[b])] for a, b in itertools.combinations(sorted(group), 2)]
        truth.append({"ids": sorted(group), "pairs": pairs})
        texts.update(group)
    texts.update((doc_id, " ".join(new_document())) for doc_id in unused_ids)
    write_json_lines(out / "docs.jsonl", [{"id": i, "text": texts[i]} for i in range(rows)])
    write_json_lines(out / "truth.jsonl", truth)
    return {"shingle_words": shingle_words, "permutations": 128, "threshold": 0.8}


def lda(rng: Generator, out: Path, rows: int) -> Params:
    topic_count, alpha = 20, 0.1
    words = vocabulary(rng, 5_000)
    concentration = 0.05 * len(words) * zipf_weights(len(words), 0.7)
    topics = rng.dirichlet(concentration, topic_count)
    documents = []
    for doc_id, mixture in enumerate(rng.dirichlet(np.full(topic_count, alpha), rows)):
        tokens = rng.choice(words, rng.integers(50, 250), p=mixture @ topics)
        documents.append({"id": doc_id, "text": " ".join(tokens)})
    write_json_lines(out / "docs.jsonl", documents)
    (out / "vocabulary.txt").write_text("\n".join(words) + "\n", encoding="utf-8")
    np.save(out / "topics.npy", topics.astype(np.float32))
    return {"topics": topic_count, "alpha": alpha, "eta": 0.05, "passes": 10}


def aqp(rng: Generator, out: Path, rows: int) -> Params:
    """The whole table as Parquet, and its first quarter as CSV."""
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet

    def labels(prefix: str, codes: np.ndarray) -> pa.Array:
        return pa.array([f"{prefix}{code:03d}" for code in range(codes.max() + 1)]).take(codes)

    category = zipf_draws(rng, 200, 1.2, rows)
    log_price = rng.normal(3.5, 0.6, 200)[category]
    days = np.sort(rng.integers(0, 1461, rows, dtype=np.int32))
    sales = pa.table(
        {
            "order_id": np.arange(rows),
            "order_date": np.datetime64("2021-01-01") + days.astype("timedelta64[D]"),
            "region": labels("region", zipf_draws(rng, 8, 1.0, rows)),
            "country": labels("country", zipf_draws(rng, 100, 2.2, rows)),
            "category": labels("category", category),
            "channel": labels("channel", zipf_draws(rng, 4, 1.5, rows)),
            "customer_id": zipf_draws(rng, 1_000_000, 0.7, rows),
            "quantity": rng.geometric(0.4, rows).astype(np.int32),
            "discount": rng.choice([0.0, 0.05, 0.1, 0.25], rows, p=[0.6, 0.2, 0.15, 0.05]),
            "amount": np.round(np.exp(log_price + 1.5 * rng.standard_normal(rows)), 2),
        }
    )
    pyarrow.parquet.write_table(sales, out / "sales.parquet")
    unquoted = pyarrow.csv.WriteOptions(quoting_style="none")
    pyarrow.csv.write_csv(sales.slice(0, rows // 4), out / "sales.csv", unquoted)
    shutil.copyfile(Path(__file__).with_name("queries.sql"), out / "queries.sql")
    return {"sample_percent": 1, "reservoir_rows": 100_000}


WORKLOADS: dict[str, tuple[Callable[[Generator, Path, int], Params], int]] = {
    "kmeans": (partial(kmeans, dims=64, k=256, spread=0.5), 1_000_000),
    "kmeans-low": (partial(kmeans, dims=8, k=16, spread=1.0), 5_000_000),
    "gmm": (gmm, 500_000),
    "meanshift": (meanshift, 50_000),
    "hierarchical": (hierarchical, 20_000),
    "knn": (knn, 500_000),
    "dedup": (dedup, 200_000),
    "lda": (lda, 20_000),
    "aqp": (aqp, 20_000_000),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=WORKLOADS)
    parser.add_argument("outdir", type=Path)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the row count")
    parser.add_argument("--seed", type=int, default=SEED)
    args = parser.parse_args()
    generate, full_rows = WORKLOADS[args.name]
    rows = round(full_rows * args.scale)
    args.outdir.mkdir(parents=True, exist_ok=True)
    params = {"rows": rows} | generate(np.random.default_rng(args.seed), args.outdir, rows)
    (args.outdir / "params.json").write_text(json.dumps(params) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
