"""Times the commands that clean a corpus, and prints a table of them: python corpus.py DATA."""

import itertools
import json
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from pyarrow import csv

from generating import write_json_lines
from program import run_dmine
from running import generated, print_row

ITEMS, PLANTED_EVERY, REPEATS = 10_000, 100, 3
VECTORS, DIMENSION, THRESHOLD = 200_000, 384, 0.9


def write_items(documents: Path, out: Path) -> None:
    """Items of 20 to 80 of the corpus's words. One in a hundred is a passage of it."""
    rng = np.random.default_rng(1)
    with documents.open(encoding="utf-8") as lines:
        texts = [json.loads(line)["text"].split() for line in itertools.islice(lines, ITEMS)]
    pool = np.array(list(itertools.chain(*texts[:2000])))
    lengths = rng.integers(20, 81, ITEMS)
    words = (texts[i][10 : 10 + n] if i % PLANTED_EVERY == 0 else rng.choice(pool, n) for i, n in enumerate(lengths))
    write_json_lines(out, ({"text": " ".join(item)} for item in words))


def time_texts(data: Path, folder: Path) -> None:
    commands = [["dedup"], ["decontaminate", "--against", "items"], ["repeats"], ["repeats", "--unit", "span"]]
    write_items(generated(data, "dedup") / "docs.jsonl", folder / "items.jsonl")
    run_dmine("load", folder / "items.jsonl", "--as", "items", "--store", folder / "store")
    sizes = {"usual": 1, "tenfold": 10}
    for name, scale in sizes.items():
        run_dmine("load", generated(data, "dedup", scale) / "docs.jsonl", "--as", name, "--store", folder / "store")
    print_row(["Command", "200,000 documents", "2 million"], is_header=True)
    for command in commands:
        cells = []
        for name in sizes:
            runs = [run_dmine(*command, name, "--memory", "512MB", "--store", folder / "store") for _ in range(REPEATS)]
            seconds = statistics.median(run.replies[0]["run"]["compute_seconds"] for run in runs)
            cells.append(f"{seconds:.3g} s, {max(run.own_memory_mb for run in runs)} MB")
        print_row([f"`{' '.join(command)}`", *cells])


def unit(vectors: np.ndarray) -> np.ndarray:
    return (vectors / np.linalg.norm(vectors, axis=1, keepdims=True)).astype(np.float32)


def embeddings(*, crowded: bool) -> np.ndarray:
    """A tenth lie at a cosine of 0.85 to 1 from another. Crowded ones form 300 clusters around one direction."""
    rng = np.random.default_rng(1)
    vectors = rng.standard_normal((VECTORS, DIMENSION), np.float32)
    if crowded:
        mean, centers, axes = (unit(rng.standard_normal((count, DIMENSION))) for count in (1, 300, 24))
        vectors = 1.2 * mean + 0.6 * rng.permutation(np.resize(centers, vectors.shape)) + 0.015 * vectors
        vectors += 0.14 * rng.standard_normal((VECTORS, len(axes)), np.float32) @ axes
    vectors = unit(vectors)
    sources, copies = rng.choice(VECTORS, (2, VECTORS // 10), replace=False)
    across = rng.standard_normal((len(sources), DIMENSION))
    across -= (across * vectors[sources]).sum(axis=1, keepdims=True) * vectors[sources]
    cosines = rng.uniform(0.85, 1, (len(sources), 1))
    vectors[copies] = cosines * vectors[sources] + np.sqrt(1 - cosines**2) * unit(across)
    return vectors


def all_pairs(vectors: np.ndarray) -> set[tuple[int, int]]:
    pairs: set[tuple[int, int]] = set()
    for later in range(0, len(vectors), 2000):
        for earlier in range(0, later + 1, 20_000):
            cosines = vectors[later : later + 2000] @ vectors[earlier : min(earlier + 20_000, later + 2000)].T
            rows = np.flatnonzero(cosines.max(axis=1) >= THRESHOLD)
            found, columns = np.nonzero(cosines[rows] >= THRESHOLD)
            pairs.update((a, b) for a, b in zip((columns + earlier).tolist(), (rows[found] + later).tolist(), strict=True) if a < b)
    return pairs


def time_vectors(folder: Path) -> None:
    print_row(["Vectors", "`--method cosine`", "All pairs in NumPy", "Recall: stated; true"], is_header=True)
    for crowded in (False, True):
        vectors = embeddings(crowded=crowded)
        np.save(folder / "vectors.npy", vectors)
        command = ["dedup", folder / "vectors.npy", "--method", "cosine", "--threshold", THRESHOLD, "--pairs", folder / "pairs.csv"]
        replies = [run_dmine(*command, "--store", folder / "store").replies[0] for _ in range(REPEATS)]
        start = time.perf_counter()
        truth = all_pairs(vectors)
        plain = time.perf_counter() - start
        found = {(pair["a"], pair["b"]) for pair in csv.read_csv(folder / "pairs.csv").to_pylist()}
        seconds = statistics.median(reply["run"]["compute_seconds"] for reply in replies)
        recalls = f"{replies[0]['result']['measured_recall']:.3f}; {len(found & truth) / len(truth):.4f}"
        print_row(["Crowded" if crowded else "Uniform", f"{seconds:.3g} s", f"{plain:.0f} s", recalls])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        time_texts(Path(sys.argv[1]), Path(folder))
        print()
        time_vectors(Path(folder))


if __name__ == "__main__":
    main()
