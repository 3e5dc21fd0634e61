"""k-means, for a fixed number of iterations or with its defaults; quality is the sum of squared errors."""

import importlib
import itertools
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np

from spark_session import local_spark
from trial import Figures, Trial

# dmine runs first, and leaves its error in this file for the peers to reach.
ERROR_FILE = "error-to-reach.txt"
EQUAL_ERROR, PATIENCE_SECONDS = 1.001, 40


def sum_of_squared_errors(points: np.ndarray, centroids: np.ndarray) -> float:
    total = 0.0
    norms = np.square(centroids).sum(axis=1)
    for block in np.array_split(points, max(1, len(points) // 10_000)):
        nearest = (norms - 2 * block @ centroids.T).argmin(axis=1)
        total += np.square(block - centroids[nearest]).sum(dtype=np.float64)
    return round(float(total), 1)


def scikit(trial: Trial, *, algorithm: str, module: str = "sklearn", package: str = "scikit-learn") -> Figures:
    estimator = importlib.import_module(f"{module}.cluster").KMeans
    points, init = trial.load("points"), trial.load("init")
    model = estimator(len(init), init=init, n_init=1, max_iter=trial.params["iterations"], tol=0, algorithm=algorithm, copy_x=False)
    with trial.phase("compute"):
        model.fit(points)
    return {"version": version(package), "iterations": int(model.n_iter_), "sse": sum_of_squared_errors(points, model.cluster_centers_)}


def faiss_kmeans(trial: Trial) -> Figures:
    import faiss

    points, init = trial.load("points"), trial.load("init")
    model = faiss.Kmeans(points.shape[1], len(init), niter=trial.params["iterations"], max_points_per_centroid=len(points))
    with trial.phase("compute"):
        model.train(points, init_centroids=init)
    return {
        "version": f"{faiss.__version__} {faiss.get_compile_options().strip()}",
        "iterations": len(model.obj),
        "sse": sum_of_squared_errors(points, model.centroids),
    }


def spark_kmeans(trial: Trial) -> Figures:
    """Spark ML accepts no initial centroids, so it draws its own and its error differs slightly."""
    import pyarrow as pa
    import pyarrow.parquet
    from pyspark.ml.clustering import KMeans
    from pyspark.ml.functions import array_to_vector

    points = np.load(trial.data / "points.npy")
    table = pa.table({"point": pa.FixedSizeListArray.from_arrays(points.ravel(), points.shape[1])})
    with tempfile.TemporaryDirectory() as scratch, local_spark(trial) as spark:
        source = str(Path(scratch) / "points.parquet")
        pyarrow.parquet.write_table(table, source, row_group_size=20_000, use_dictionary=False)
        with trial.phase("load"):
            frame = spark.read.parquet(source).select(array_to_vector("point").alias("features")).cache()
            frame.count()
        estimator = KMeans(k=trial.params["k"], maxIter=trial.params["iterations"], tol=0, initMode="random", seed=1)
        with trial.phase("compute"):
            model = estimator.fit(frame)
        centroids, iterations = np.array(model.clusterCenters(), dtype=np.float32), model.summary.numIter
    return {"version": version("pyspark"), "iterations": iterations, "sse": sum_of_squared_errors(points, centroids)}


def scikit_starts(points: np.ndarray, k: int, module: str = "sklearn") -> Iterator[np.ndarray]:
    """Its default fit runs until it converges, so only another start can lower the error."""
    estimator = importlib.import_module(f"{module}.cluster").KMeans
    return (estimator(k, random_state=seed).fit(points).cluster_centers_ for seed in itertools.count())


def faiss_rounds(points: np.ndarray, k: int) -> Iterator[np.ndarray]:
    """Its default fit is 25 rounds on a sample. Then it goes on with all the rows, ten rounds at a time, from a new start after 100."""
    import faiss

    def fits() -> Iterator[np.ndarray]:
        for seed in itertools.count(1):
            model = faiss.Kmeans(points.shape[1], k, seed=seed)
            model.train(points)
            yield model.centroids
            for _ in range(10):
                start, model = model.centroids, faiss.Kmeans(points.shape[1], k, niter=10, max_points_per_centroid=len(points))
                model.train(points, init_centroids=start)
                yield model.centroids

    return fits()


def to_equal_error(trial: Trial, *, fits: Callable[[np.ndarray, int], Iterator[np.ndarray]]) -> Figures:
    """A peer that runs out of patience would have taken longer than it is charged."""
    points, wanted = trial.load("points"), EQUAL_ERROR * float((trial.data / ERROR_FILE).read_text())
    centres, best = fits(points, trial.params["k"]), np.inf
    while best > wanted and trial.costs()["compute_s"] < PATIENCE_SECONDS:
        with trial.phase("compute"):
            found = next(centres)
        best = min(best, sum_of_squared_errors(points, found))
    return {"sse": best, "reached": best <= wanted}


KMEANS_PEERS = {
    "sklearn": partial(scikit, algorithm="lloyd"),
    "sklearn-elkan": partial(scikit, algorithm="elkan"),
    "sklearnex": partial(scikit, algorithm="lloyd", module="sklearnex", package="scikit-learn-intelex"),
    "faiss": faiss_kmeans,
    "spark": spark_kmeans,
}
PEERS = {"kmeans": KMEANS_PEERS, "kmeans-low": KMEANS_PEERS}
PEERS["kmeans-images"] = {
    "sklearn": partial(to_equal_error, fits=scikit_starts),
    "sklearnex": partial(to_equal_error, fits=partial(scikit_starts, module="sklearnex")),
    "faiss": partial(to_equal_error, fits=faiss_rounds),
}
