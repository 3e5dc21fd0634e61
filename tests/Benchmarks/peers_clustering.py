"""Gaussian mixtures, mean shift and hierarchical clustering."""

import importlib
import warnings
from functools import partial
from importlib.metadata import version

import numpy as np

from trial import Figures, Trial


def score_mixture(points: np.ndarray, weights: np.ndarray, means: np.ndarray, covariances: np.ndarray) -> Figures:
    from scipy.stats import multivariate_normal

    total = np.full(len(points), -np.inf)
    for weight, mean, covariance in zip(weights, means, covariances, strict=True):
        total = np.logaddexp(total, np.log(weight) + multivariate_normal.logpdf(points, mean, covariance))
    return {"mean_log_likelihood": round(float(total.mean()), 5)}


def score_modes(points: np.ndarray, modes: np.ndarray) -> Figures:
    """Each row counts for its nearest mode."""
    from scipy.spatial import KDTree

    sizes = np.bincount(KDTree(modes).query(points)[1])
    return {"modes": len(modes), "modes_over_1_percent": int((sizes >= len(points) / 100).sum())}


def score_tree(merges: np.ndarray) -> Figures:
    return {"merge_height_sum": round(merges[:, 2].sum(), 3)}


def sklearn_gmm(trial: Trial, *, dtype: type) -> Figures:
    """Starts from the given means, equal weights and identity covariances."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    warnings.simplefilter("ignore", ConvergenceWarning)
    points, means = trial.load("points").astype(dtype), trial.load("init").astype(dtype)
    k, dims = means.shape
    model = GaussianMixture(
        k,
        max_iter=trial.params["iterations"],
        tol=0,
        reg_covar=trial.params["covariance_ridge"],
        means_init=means,
        weights_init=np.full(k, 1 / k, dtype),
        precisions_init=np.tile(np.eye(dims, dtype=dtype), (k, 1, 1)),
    )
    with trial.phase("compute"):
        model.fit(points)
    return {"version": version("scikit-learn")} | score_mixture(points, model.weights_, model.means_, model.covariances_)


def sklearn_meanshift(trial: Trial, *, bin_seeding: bool) -> Figures:
    from joblib import parallel_config
    from sklearn.cluster import MeanShift

    points = trial.load("points")
    model = MeanShift(bandwidth=trial.params["bandwidth"], bin_seeding=bin_seeding, n_jobs=trial.threads)
    # This backend ends its workers after each call, so their CPU time is counted.
    with trial.phase("compute"), parallel_config(backend="multiprocessing"):
        model.fit(points)
    return {"version": version("scikit-learn")} | score_modes(points, model.cluster_centers_)


def linkage(trial: Trial, *, module: str, function: str, method: str) -> Figures:
    build_tree = getattr(importlib.import_module(module), function)
    points = trial.load("points").astype(np.float64)
    with trial.phase("compute"):
        merges = build_tree(points, method=method)
    return {"version": version(module.split(".")[0]), "threads": 1} | score_tree(merges)


PEERS = {
    "gmm": {
        "sklearn": partial(sklearn_gmm, dtype=np.float64),
        "sklearn-float32": partial(sklearn_gmm, dtype=np.float32),
    },
    "meanshift": {
        "sklearn": partial(sklearn_meanshift, bin_seeding=True),
        "sklearn-unbinned": partial(sklearn_meanshift, bin_seeding=False),
    },
    "hierarchical": {
        "scipy-ward": partial(linkage, module="scipy.cluster.hierarchy", function="linkage", method="ward"),
        "scipy-average": partial(linkage, module="scipy.cluster.hierarchy", function="linkage", method="average"),
        "fastcluster-ward": partial(linkage, module="fastcluster", function="linkage", method="ward"),
        "fastcluster-ward-vector": partial(linkage, module="fastcluster", function="linkage_vector", method="ward"),
        "fastcluster-average": partial(linkage, module="fastcluster", function="linkage", method="average"),
    },
}
