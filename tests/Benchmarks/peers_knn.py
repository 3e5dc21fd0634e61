"""Nearest neighbours; compute time is the index build plus one batch of all queries."""

import importlib
import statistics
from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import version

import numpy as np

from trial import Figures, Trial, cpu_seconds, timed

HNSW_LINKS = 16
HNSW_BUILD_EFFORT = 100
EFFORTS = (4, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48, 56, 64, 80, 96, 128, 192, 256, 512)
REPEAT_SECONDS = 3

Search = Callable[[np.ndarray, int, int], np.ndarray]
"""Maps (queries, k, effort) to neighbour ids."""


def recall(found: np.ndarray, truth: np.ndarray) -> float:
    return float((found[:, :, None] == truth[:, None, :]).any(axis=1).mean())


def measure(trial: Trial, build: Callable[[np.ndarray], Search], efforts: Sequence[int]) -> Figures:
    """Reports the speed at the least effort that reaches the target recall, or else at the greatest."""
    base, queries, truth = trial.load("base"), trial.load("queries"), np.load(trial.data / "truth.npy")
    k = trial.params["k"]
    cpu_before = cpu_seconds()
    with trial.phase("compute"):
        search, build_s = timed(lambda: build(base))
    build_cpu_s = cpu_seconds() - cpu_before

    def suffices(effort: int) -> bool:
        return recall(search(queries, k, effort), truth) >= trial.params["target_recall"]

    effort = next(filter(suffices, efforts[:-1]), efforts[-1])
    cpu_before = cpu_seconds()
    with trial.phase("compute"):
        found, first_s = timed(lambda: search(queries, k, effort))
    seconds = [first_s]
    while sum(seconds) < REPEAT_SECONDS:
        seconds.append(timed(lambda: search(queries, k, effort))[1])
    return {
        "build_s": round(build_s, 2),
        "build_cpu_s": round(build_cpu_s, 2),
        "effort": effort,
        "recall": round(recall(found, truth), 4),
        "qps": round(len(queries) / statistics.median(seconds)),
        "queries_per_cpu_s": round(len(queries) * len(seconds) / (cpu_seconds() - cpu_before)),
    }


def faiss_index(trial: Trial, *, recipe: str, knob: str | None = None) -> Figures:
    import faiss

    def build(base: np.ndarray) -> Search:
        index = faiss.index_factory(base.shape[1], recipe)
        if hasattr(index, "hnsw"):
            index.hnsw.efConstruction = HNSW_BUILD_EFFORT
        index.train(base)
        index.add(base)

        def search(queries: np.ndarray, k: int, effort: int) -> np.ndarray:
            if knob:
                faiss.ParameterSpace().set_index_parameter(index, knob, effort)
            return index.search(queries, k)[1]

        return search

    label = f"{faiss.__version__} {faiss.get_compile_options().strip()}"
    return {"version": label, "index": recipe} | measure(trial, build, EFFORTS if knob else [0])


def faiss_lsh(trial: Trial) -> Figures:
    """Scans 256-bit codes, then ranks the best k * effort by their true distance."""
    import faiss

    def build(base: np.ndarray) -> Search:
        index = faiss.IndexRefineFlat(faiss.IndexLSH(base.shape[1], 256, True, True))
        index.train(base[:50_000])
        index.add(base)

        def search(queries: np.ndarray, k: int, effort: int) -> np.ndarray:
            index.k_factor = effort
            return index.search(queries, k)[1]

        return search

    label = f"{faiss.__version__} {faiss.get_compile_options().strip()}"
    return {"version": label} | measure(trial, build, (8, 16, 32, 64, 128))


def faiss_fast_scan(trial: Trial) -> Figures:
    """Cells with codes of 4 bits for each two features. Three times k rows are then measured."""
    import faiss

    def build(base: np.ndarray) -> Search:
        cells = faiss.index_factory(base.shape[1], f"IVF1024,PQ{base.shape[1] // 2}x4fs")
        refined = faiss.IndexRefineFlat(cells)
        refined.k_factor = 3
        refined.train(base[:50_000])
        refined.add(base)

        def search(queries: np.ndarray, k: int, effort: int) -> np.ndarray:
            cells.nprobe = effort
            return refined.search(queries, k)[1]

        return search

    label = f"{faiss.__version__} {faiss.get_compile_options().strip()}"
    return {"version": label} | measure(trial, build, EFFORTS)


def hnswlib_index(trial: Trial) -> Figures:
    import hnswlib

    def build(base: np.ndarray) -> Search:
        index = hnswlib.Index("l2", base.shape[1])
        index.init_index(len(base), M=HNSW_LINKS, ef_construction=HNSW_BUILD_EFFORT)
        index.set_num_threads(trial.threads)
        index.add_items(base)

        def search(queries: np.ndarray, k: int, effort: int) -> np.ndarray:
            index.set_ef(effort)
            return index.knn_query(queries, k)[0]

        return search

    return {"version": version("hnswlib")} | measure(trial, build, EFFORTS)


def scikit_brute(trial: Trial, *, module: str, package: str) -> Figures:
    estimator = importlib.import_module(f"{module}.neighbors").NearestNeighbors

    def build(base: np.ndarray) -> Search:
        model = estimator(algorithm="brute").fit(base)
        return lambda queries, k, _: model.kneighbors(queries, k, return_distance=False)

    return {"version": version(package)} | measure(trial, build, [0])


PEERS = {
    "knn": {
        "faiss-flat": partial(faiss_index, recipe="Flat"),
        "faiss-ivf": partial(faiss_index, recipe="IVF1024,Flat", knob="nprobe"),
        "faiss-hnsw": partial(faiss_index, recipe=f"HNSW{HNSW_LINKS}", knob="efSearch"),
        "faiss-fastscan": faiss_fast_scan,
        "faiss-lsh": faiss_lsh,
        "hnswlib": hnswlib_index,
        "sklearn": partial(scikit_brute, module="sklearn", package="scikit-learn"),
        "sklearnex": partial(scikit_brute, module="sklearnex", package="scikit-learn-intelex"),
    }
}
PEERS["knn-images"] = PEERS["knn"]
