import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from dmine import dbapi


@pytest.mark.filterwarnings("ignore:pandas only supports SQLAlchemy")
def test_pandas_reads_exact_answers(db, points):
    frame = pd.read_sql("SELECT shop, AVG(x) AS x FROM points WHERE y > ? GROUP BY 1 ORDER BY 1", db.dbapi(), params=[0.1])

    pd.testing.assert_frame_equal(frame, points[points["y"] > 0.1].groupby("shop", as_index=False)["x"].mean())


@pytest.mark.parametrize(
    "value",
    [
        None,
        True,
        -(2**63),
        np.int32(3),
        1.0,
        float("inf"),
        "'; DROP TABLE points --",
        b"\x00\xff'\\",
        Decimal("-12345678901234567890.120"),
        datetime.date(2024, 2, 29),
        datetime.time(9, 30, 0, 250),
        datetime.datetime.fromisoformat("2024-02-29 01:02:03.000004"),
        datetime.datetime(2024, 2, 29, tzinfo=datetime.timezone(datetime.timedelta(hours=9))),
        datetime.timedelta(days=-2, microseconds=1),
    ],
)
def test_a_parameter_comes_back_as_it_went(db, value):
    cursor = db.dbapi().cursor()

    assert cursor.execute("SELECT '?''$a' AS \"?\", /* ? */ ? -- ?", [value]).fetchall() == [("?'$a", value)]
    assert cursor.execute("SELECT $a AS one, $a AS two", {"a": value}).fetchall() == [(value, value)]


def test_a_cursor_describes_and_pages_its_rows(db, points):
    cursor = db.dbapi().cursor().execute("SELECT shop, COUNT(*) AS n FROM points GROUP BY 1 ORDER BY 1 LIMIT ?", (3,))

    assert [column[:2] for column in cursor.description] == [("shop", dbapi.STRING), ("n", dbapi.NUMBER)]
    assert cursor.description[0][1] != dbapi.NUMBER
    assert (cursor.rowcount, cursor.fetchone(), cursor.fetchmany(), cursor.fetchall()) == (3, ("s0", 80), [("s1", 80)], [("s2", 80)])
    assert cursor.fetchone() is None


def test_writes_commit_at_once_and_say_so_on_rollback(tmp_path):
    with dbapi.connect(store=tmp_path) as connection:
        cursor = connection.cursor().execute("CREATE TABLE t AS SELECT 1 AS a")
        assert (cursor.executemany("INSERT INTO t VALUES (?)", [[2], [3]]).rowcount, cursor.description) == (2, None)
        with pytest.raises(dbapi.ProgrammingError):
            cursor.fetchall()
        with pytest.raises(dbapi.NotSupportedError):
            connection.rollback()
        assert cursor.execute("SELECT SUM(a) FROM t").fetchall() == [(6,)]

    with pytest.raises(dbapi.InterfaceError):
        cursor.execute("SELECT 1")


@pytest.mark.parametrize(("sql", "parameters"), [("SELEC", None), ("SELECT ?", []), ("SELECT ?", "a"), ("SELECT $a", {"b": 1})])
def test_a_wrong_statement_is_a_programming_error(db, sql, parameters):
    with pytest.raises(dbapi.ProgrammingError):
        db.dbapi().cursor().execute(sql, parameters)
