"""Lloyd's k-means for a fixed number of iterations; quality is the sum of squared errors."""

import importlib
import tempfile
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np

from spark_session import local_spark
from trial import Figures, Trial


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


KMEANS_PEERS = {
    "sklearn": partial(scikit, algorithm="lloyd"),
    "sklearn-elkan": partial(scikit, algorithm="elkan"),
    "sklearnex": partial(scikit, algorithm="lloyd", module="sklearnex", package="scikit-learn-intelex"),
    "faiss": faiss_kmeans,
    "spark": spark_kmeans,
}
PEERS = {"kmeans": KMEANS_PEERS, "kmeans-low": KMEANS_PEERS}
