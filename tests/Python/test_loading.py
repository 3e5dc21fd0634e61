import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import dmine


@pytest.mark.filterwarnings("ignore::dmine.DataWarning")
def test_a_frame_comes_back_with_its_types(db):
    frame = pd.DataFrame(
        {
            "small": np.array([1, -2, 3], np.int8),
            "unsigned": np.array([0, 1, 2**64 - 1], np.uint64),
            "gaps": pd.array([2**53 + 1, None, 3], "Int64"),
            "nullable": pd.array([1, 2, 3], "Int32"),
            "single": np.array([0.1, np.nan, np.inf], np.float32),
            "flag": pd.array([True, None, False], "boolean"),
            "word": ["=1+1", "", "007"],
            "string": pd.array(["a", None, "NULL"], "string"),
            "backed": pd.array([1.5, None, 2], "double[pyarrow]"),
            "size": pd.Categorical(["L", "S", None], ["S", "M", "L"], ordered=True),
            "at": pd.to_datetime(["2024-03-01 08:00:00.123456789", None, "1969-12-31 00:00:00.000000001"]),
            "zoned": pd.date_range("2024-03-30", periods=3, tz="Europe/Paris"),
            "took": pd.to_timedelta([1.5, None, -3], unit="s"),
            "day": [datetime.date(2024, 2, 29), None, datetime.date(1, 1, 1)],
            "price": [Decimal("12345678901234567890.12"), None, Decimal("-0.01")],
            "raw": [b"\xff\x00", b"", None],
        }
    )

    pd.testing.assert_frame_equal(db.load(frame, "types").to_pandas(), frame)


def test_a_named_index_becomes_a_column_and_an_unnamed_one_does_not(db):
    frame = pd.DataFrame({0: [1, 2, 3], "key": list("abc")})

    assert db.load(frame[frame[0] != 2], "filtered").to_arrow().to_pydict() == {"0": [1, 3], "key": ["a", "c"]}
    assert db.load(frame.set_index("key"), "indexed").to_arrow().column_names == ["key", "0"]
    assert db.load(frame.groupby("key").agg(["min", "max"]), "grouped").to_arrow().column_names == ["key", "0_min", "0_max"]


@pytest.mark.filterwarnings("ignore::dmine.DataWarning")
def test_polars_and_arrow_tables_come_back_equal(db):
    frame = pl.DataFrame({"n": [1, None], "word": ["a", "b"], "items": [[1, 2], []], "point": [{"x": 1.5}, {"x": None}]})
    frame = frame.with_columns(kind=pl.col("word").cast(pl.Categorical))
    table = pa.concat_tables(pa.table({"kind": pa.array(words).dictionary_encode()}) for words in (["a", "b"], ["c", "a"]))

    assert db.load(frame, "polars").to_polars().equals(frame)
    assert db.load(table, "chunks").to_arrow()["kind"].to_pylist() == ["a", "b", "c", "a"]


@pytest.mark.parametrize(
    ("data", "columns"),
    [
        (np.asfortranarray([[1, 2], [3, 4]], np.float32), {"vector": [[1, 2], [3, 4]]}),
        (np.array([(1, 2.5)], [("a", "i4"), ("b", "f8")]), {"a": [1], "b": [2.5]}),
        ([{"a": 1}, {"a": 2, "late": "x"}], {"a": [1, 2], "late": [None, "x"]}),
        ({"a": [1, 2]}, {"a": [1, 2]}),
        (np.array(["a b", None], object), {"text": ["a b", None]}),
        ([[1.5, 2], [3, 4]], {"vector": [[1.5, 2], [3, 4]]}),
        (pd.Series([1, 2]), {"value": [1, 2]}),
        (pd.DataFrame({"a": np.array([], np.int64)}), {"a": []}),
    ],
)
def test_other_data_loads(db, data, columns):
    assert db.load(data, "other", mode="replace").to_arrow().to_pydict() == columns


def test_files_folders_and_globs_load_with_reading_options(db, tmp_path):
    (tmp_path / "a.csv").write_text("zip,n\n501,1\n")
    (tmp_path / "b.csv").write_text("zip,n\n502,2\n")

    assert db.load(tmp_path / "a.csv", "file", types={"zip": "text"}).to_arrow()["zip"].to_pylist() == ["501"]
    assert db.load(tmp_path, "folder").to_arrow()["n"].to_pylist() == [1, 2]
    assert db.load(f"{tmp_path}/b*.csv", "glob").to_arrow()["n"].to_pylist() == [2]
    assert db.load({"zip": [502], "n": [9]}, "folder", upsert=["zip"]).to_arrow()["n"].to_pylist() == [1, 9]


def test_bad_rows_are_an_error_until_they_are_set_aside(db, tmp_path):
    (tmp_path / "bad.csv").write_text("a,b\n" + "1,2\n" * 30 + "3,4,5\n")

    with pytest.raises(dmine.Error, match=r"bad\.csv, line 32.*rejects") as failure:
        db.load(tmp_path / "bad.csv", "bad")
    with pytest.warns(dmine.DataWarning, match="1 bad row in the dataset 'aside'") as warned:
        db.load(tmp_path / "bad.csv", "bad", rejects="aside")

    assert (failure.value.code, warned[0].filename) == ("bad_input", __file__)
    assert db.dataset("aside").to_arrow()["text"].to_pylist() == ["3,4,5"]


@pytest.mark.parametrize(
    ("data", "name", "code"),
    [
        ("nowhere.csv", "a", "not_found"),
        (3, "a", "usage"),
        (pd.DataFrame({"mixed": [1, "x"]}), "a", "bad_input"),
        ({"a": [1]}, "a/b", "usage"),
        ({"a": [1]}, "..", "usage"),
        ({"a": range(2_000_000)}, "points", "already_exists"),
    ],
)
def test_failures_have_a_code_and_store_nothing(db, points, data, name, code):
    before = db.entries()

    with pytest.raises(dmine.Error) as failure:
        db.load(data, name)

    assert (failure.value.code, db.entries()) == (code, before)


def test_odd_names_and_texts_stay_text(db):
    name = "50% <b> a%2Fb #é"

    page = db.load({"<i>": ["<script>"]}, name)._repr_html_()

    assert "<script>" not in page and "&lt;script&gt;" in page and "<i>" not in page
    assert name in [entry["name"] for entry in db.entries()]
    db.drop(name)
    assert name not in [entry["name"] for entry in db.entries()]
