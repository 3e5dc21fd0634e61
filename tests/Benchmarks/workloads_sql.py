"""Tables and queries for the contests of SQL."""

import os
import re
import shutil
from collections.abc import Container
from pathlib import Path

import duckdb

from generating import Order, Params

# For each table of TPC-H at scale 0.01, how its copy number `c` changes it. `moved` sends a foreign key to another copy, so that joins
# reach all over their tables. The copies' amounts differ a little, which leaves no ties in the queries' orders.
TPCH_COPIES = {
    "supplier": "s_suppkey + 100 * c AS s_suppkey, s_name || '-' || c AS s_name",
    "part": "p_partkey + 2000 * c AS p_partkey",
    "partsupp": "ps_partkey + 2000 * c AS ps_partkey, ps_suppkey + 100 * c AS ps_suppkey, ps_availqty + c AS ps_availqty",
    "customer": "c_custkey + 1500 * c AS c_custkey, c_name || '-' || c AS c_name, c_comment || c AS c_comment",
    "orders": """o_orderkey + 60000 * c AS o_orderkey, o_custkey + 1500 * moved(c, o_orderkey) AS o_custkey,
        (o_totalprice + c)::DECIMAL(15, 2) AS o_totalprice, o_comment || c AS o_comment""",
    "lineitem": """l_orderkey + 60000 * c AS l_orderkey, l_partkey + 2000 * moved(c, l_orderkey + l_linenumber) AS l_partkey,
        l_suppkey + 100 * moved(c, l_orderkey + l_linenumber) AS l_suppkey, (l_extendedprice + c)::DECIMAL(15, 2) AS l_extendedprice""",
}
TPCH_ROWS = 60_175

# `skewed(n, salt)` is a number below n, and small ones are far commoner.
REQUESTS = """
SELECT i AS id, TIMESTAMP '2025-06-01' + to_seconds(i * 2592000 // $rows) AS time,
  (hash(skewed(20000000, i, 1)) >> 1)::BIGINT AS visitor, (hash(i, 2) % 4000000000)::BIGINT AS ip,
  skewed(4000, i, 3) AS shop, skewed(1500, i, 4) AS city, ['phone', 'desktop', 'tablet', 'bot'][1 + skewed(4, i, 5)] AS client,
  address(skewed(9000000, i, 6)) AS page, if(uniform(i, 7) < 0.4, '', address(skewed(9000000, i, 8))) AS origin,
  if(uniform(i, 9) < 0.85, '', word(skewed(900, i, 10)) || ' ' || word(skewed(9000, i, 11))) AS search,
  if(uniform(i, 12) < 0.93, 200, 404) AS code, (500 / (0.001 + uniform(i, 13)))::BIGINT AS size,
  (20 - 300 * ln(1 - uniform(i, 14)))::BIGINT AS millis
FROM range($rows) r(i)
"""


# The real year, over and over. Four carriers have a few flights each, and so has the month after the last year.
FLIGHTS = """
SELECT CASE WHEN n % ($real * $copies // 8) = 3 THEN TIMESTAMP '2021-01-01 07:00'
    ELSE FlightDate + to_years(c * 10 // $copies - 1) + to_minutes(coalesce(DepTime // 100 * 60 + DepTime % 100, 720) % 1440) END AS leaves,
  if(hash(n) % 100000 = 0, 'R' || hash(n, 1) % 10 // 3, UniqueCarrier) AS carrier, TailNum AS tail, Origin AS origin, Dest AS dest,
  Distance AS distance, Cancelled = 1 AS cancelled, AirTime + noise(n, 2) AS air_time, DepDelay + noise(n, 3) AS dep_delay,
  ArrDelay + noise(n, 4) AS arr_delay, TaxiIn AS taxi_in, TaxiOut + noise(n, 5) AS taxi_out
FROM (SELECT *, c * $real + real.rowid AS n FROM range($copies) r(c), real) ORDER BY 1
"""


def reference_data(name: str) -> Path:
    if "DMINE_TEST_DATA" not in os.environ:
        raise SystemExit("This contest needs DMINE_TEST_DATA, the folder of the reference data (see docs/contributing.md).")
    return Path(os.environ["DMINE_TEST_DATA"], name)


def flights(order: Order) -> Params:
    """Houston's flights of 2011, copied with noise into ten years."""
    connection = duckdb.connect()
    connection.read_csv(str(reference_data("tables/hflights.csv.gz"))).create("real")
    connection.execute(f"CREATE MACRO noise(n, salt) AS (hash(n * 8 + salt + {order.rng.integers(1 << 40)}) % 5)::BIGINT - 2")
    real = len(connection.table("real"))
    rows = connection.sql(FLIGHTS, params={"real": real, "copies": max(10, order.rows // real)})
    rows.write_parquet(str(order.out / "flights.parquet"))
    planes = "SELECT DISTINCT TailNum AS tail, (40 + hash(tail) % 200)::BIGINT AS seats, seats // 60 AS size FROM real WHERE tail NOTNULL"
    connection.sql(planes).write_parquet(str(order.out / "planes.parquet"))
    shutil.copyfile(Path(__file__).with_name("queries_dashboard.sql"), order.out / "queries.sql")
    return {}


def tpch(order: Order, numbers: Container[int] = range(1, 23), tables: Container[str] | None = None) -> Params:
    """The tables that dbgen writes at scale 0.01, copied with new keys up to the scale that is asked for."""
    source, copies = reference_data("tpch"), max(1, order.rows // TPCH_ROWS)
    connection = duckdb.connect()
    connection.execute(f"CREATE MACRO moved(c, key) AS ((c + hash(key) % {copies}) % {copies})::BIGINT")
    for file in (source / "sf0.01").glob("*.parquet"):
        if tables is not None and file.stem not in tables:
            continue
        connection.read_parquet(str(file)).create_view("small")
        changes = TPCH_COPIES.get(file.stem)
        rows = f"SELECT small.* REPLACE ({changes}) FROM range({copies}) r(c), small ORDER BY 1, 2" if changes else "FROM small"
        connection.sql(rows).write_parquet(str(order.out / file.name))
    files = enumerate(sorted((source / "queries").glob("*.sql")), 1)
    queries = (file.read_text(encoding="utf-8") for number, file in files if number in numbers)
    (order.out / "queries.sql").write_text("".join(re.sub(r";\s*$", "", query) + ";\n" for query in queries), encoding="utf-8")
    return {}


def requests(order: Order) -> Params:
    """A web server's log in time order, with long texts and millions of distinct keys."""
    connection = duckdb.connect()
    connection.execute(f"""
        CREATE MACRO uniform(i, salt) AS (hash(i * 16 + salt + {order.rng.integers(1 << 40)}) >> 11) / 2 ** 53;
        CREATE MACRO skewed(n, i, salt) AS floor((n + 1) ** (uniform(i, salt) ** 0.6))::BIGINT - 1;
        CREATE MACRO word(n) AS left(md5(n::TEXT), 4 + n % 6);
        CREATE MACRO address(n) AS 'https://' || word(n % 3000) || '.example/' || ['blog', 'cart', 'item', 'faq'][1 + n % 7 % 4]
            || '/' || word(n) || '?page=' || n""")
    connection.sql(REQUESTS, params={"rows": order.rows}).write_parquet(str(order.out / "requests.parquet"))
    shutil.copyfile(Path(__file__).with_name("queries_wide.sql"), order.out / "queries.sql")
    return {}
