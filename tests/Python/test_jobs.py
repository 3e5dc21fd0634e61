import gc
import html
import inspect
import signal

import numpy as np
import pytest

import dmine

pytestmark = pytest.mark.filterwarnings("ignore::dmine.DataWarning")

ENDLESS = {"k": 8, "fuzziness": 2, "tolerance": 0, "max_iterations": 10**9}
NEEDED = {
    "dbscan": {"radius": 1.5},
    "decontaminate": {"against": "few", "min_words": 5},
    "knn": {"label": "shop", "test_fraction": 0.5},
    "predict": {"model": "blobs"},
    "sample": {"rows": 5},
    "similar": {"to": "waa wab wac"},
    "split": {"parts": [{"name": "a", "share": 0.5}, {"name": "b", "share": 0.5}]},
    **{kind: {"k": 3} for kind in ("kcenter", "kmeans", "kmedoids", "mixture", "topics")},
}


def test_kmeans_labels_the_frame_and_draws_itself(db, points):
    fit = db.kmeans(db.dataset("points"), k=np.int64(3), columns=points.columns[:2])
    labelled = fit.to_pandas()

    spread = labelled[["x", "y"]] - labelled.groupby("_cluster")[["x", "y"]].transform("mean")
    assert fit.result["sse"] == pytest.approx((spread**2).to_numpy().sum(), rel=1e-5)
    assert labelled[points.columns].equals(points)
    assert labelled.groupby("_cluster")["shop"].nunique().tolist() == [1, 1, 1]
    assert "<svg" in fit.to_html()
    assert fit._repr_html_().startswith("<iframe sandbox ") and html.escape(fit.to_html()) in fit._repr_html_()


def test_every_kind_of_job_runs_and_gives_its_tables(db, points):
    db.kmeans("points", k=3, save="blobs")
    db.sample("points", rows=5, output={"as": "few"})
    db.load(points, "scratch")

    for kind in db.kinds:
        result = db.query("SELECT 1") if kind == "query" else getattr(db, kind)("scratch", **NEEDED.get(kind, {}))
        assert ("output" in result.tables) == (kind not in ("describe", "index", "similar")), kind
        assert all(result.table(name).to_arrow().num_rows > 0 for name in result.tables), kind
        assert "dmine report" in result.to_html()
    assert db.entries("models") == [{"name": "blobs", "kind": "kmeans", "k": 3, "features": ["x", "y"]}]


def test_a_method_has_the_documents_keywords_and_help(db):
    parameters = inspect.signature(db.mixture).parameters

    assert (next(iter(parameters)), parameters["ridge"].default, parameters["ridge"].annotation) == ("source", 1e-6, float)
    assert "ridge: " in db.mixture.__doc__ and "mixture" in dir(db)
    with pytest.raises(TypeError, match="Did you mean 'ridge'"):
        db.mixture("points", rigde=1)


def test_an_estimate_comes_with_its_bounds_and_a_large_answer_whole(db):
    fare = np.random.default_rng(1).exponential(10, 1_500_000)
    db.load({"id": np.arange(len(fare)), "fare": fare}, "trips")

    # The interval misses for one seed in ten thousand.
    row = db.query("SELECT AVG(fare) AS fare FROM trips WHERE id % 2 = 0", error=0.05, confidence=0.9999).to_pandas().iloc[0]

    assert row["fare_low"] < fare[::2].mean() < row["fare_high"] < 1.11 * row["fare_low"]
    assert np.array_equal(db.query("SELECT * FROM trips").to_pandas()["fare"], fare)


@pytest.mark.parametrize(
    ("call", "code"),
    [
        (lambda db: db.query("SELEC 1"), "bad_sql"),
        (lambda db: db.kmeans("pints", k=2), "not_found"),
        (lambda db: db.kmeans("points", k="two"), "usage"),
        (lambda db: db.kmeans("points", k=2, tolerance=float("nan")), "usage"),
        (lambda db: db.kmeans("points", k=2, save="points"), "already_exists"),
    ],
)
def test_failures_have_a_code(db, points, call, code):
    with pytest.raises(dmine.Error) as failure:
        call(db)

    assert failure.value.code == code


def test_ctrl_c_cancels_the_job_and_leaves_the_server(points, tmp_path):
    with dmine.connect(store=tmp_path, progress=lambda kind, *_: kind == "kmeans" and signal.raise_signal(signal.SIGINT)) as db:
        db.load(points, "points")

        with pytest.raises(KeyboardInterrupt):
            db.kmeans("points", **ENDLESS)

        job = db._api.call("GET", ["jobs"])["result"]["jobs"][-1]
        assert db._api.call("GET", ["jobs", job["id"]], {"wait": 60})["result"]["state"] == "cancelled"
        assert db.query("SELECT COUNT(*) FROM points").result["rows"] == [[240]]


def test_rows_are_freed_with_the_last_reference_to_their_result(db, points):
    result = db.dedup("points", list_removed=True)
    job, removed = result.id, result.table("removed_rows")

    del result
    db.query("SELECT 1")
    assert removed.to_arrow().num_rows == 24
    del removed
    gc.collect()
    db.query("SELECT 1")

    assert db._api.call("GET", ["jobs", job, "result"])["tables"] == []
