"""The peers that Numba compiles: fast_hdbscan and umap-learn. A first fit, which is not timed, does the compiling."""

from importlib.metadata import version

import numpy as np

from trial import Figures, Trial

SCORED_ROWS = 4_000


def score_clusters(trial: Trial, labels: np.ndarray) -> Figures:
    """Against the blobs that the rows were drawn from."""
    from sklearn.metrics import adjusted_rand_score

    return {"clusters": len(set(labels) - {-1}), "ari": adjusted_rand_score(np.load(trial.data / "labels.npy"), labels)}


def score_map(trial: Trial, places: np.ndarray) -> Figures:
    """Among some of the rows, which are shuffled, as the measure takes all their distances."""
    from sklearn.manifold import trustworthiness

    points = np.load(trial.data / "points.npy")[:SCORED_ROWS]
    return {"trustworthiness": float(trustworthiness(points, places[:SCORED_ROWS], n_neighbors=trial.params["neighbors"]))}


def hdbscan(trial: Trial) -> Figures:
    import fast_hdbscan

    points = trial.load("points")
    # It does not count a row among its own neighbours, as dmine and scikit-learn do.
    model = fast_hdbscan.HDBSCAN(min_samples=trial.params["min_samples"] - 1, min_cluster_size=trial.params["min_size"])
    model.fit(points[::10].copy())
    with trial.phase("compute"):
        model.fit(points)
    return {"version": version("fast_hdbscan")} | score_clusters(trial, model.labels_)


def umap(trial: Trial) -> Figures:
    from umap import UMAP

    points = trial.load("points")
    # It has no seed, which would cost it all threads but one. A few thousand rows reach its approximate search.
    model = UMAP(trial.params["neighbors"], n_jobs=trial.threads)
    model.set_params(n_epochs=15).fit(points[:4_500])
    with trial.phase("compute"):
        model.set_params(n_epochs=None).fit(points)
    return {"version": version("umap-learn")} | score_map(trial, model.embedding_)


PEERS = {"hdbscan": {"fast_hdbscan": hdbscan}, "umap": {"umap-learn": umap}}
