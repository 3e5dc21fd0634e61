"""Sales rows for the query and loading contests."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from generating import Order, Params, zipf_draws

DAYS = 1461


def sales(order: Order) -> Iterator[pa.Table]:
    """In date order, unless unclustered. Skewed amounts have a far heavier tail, and a wide table has 80 columns."""
    rng, first, log_prices = order.rng, 0, None

    def labels(prefix: str, codes: np.ndarray) -> pa.Array:
        # The queries name a country and a channel.
        prefix = f"{prefix} «Ελλάδα» 東京" if order.shape == "non-ascii" and prefix in ("region", "category") else prefix
        return pa.array([f"{prefix}{code:03d}" for code in range(codes.max() + 1)]).take(codes)

    for rows in order.chunks():
        category = zipf_draws(rng, 200, 1.2, rows)
        log_prices = rng.normal(3.5, 0.6, 200) if log_prices is None else log_prices
        if order.shape == "unclustered":
            days = rng.integers(0, DAYS, rows, dtype=np.int32)
        else:
            days = np.sort(rng.integers(DAYS * first // order.rows, DAYS * (first + rows) // order.rows, rows, dtype=np.int32))
        columns = {
            "order_id": first + np.arange(rows),
            "order_date": np.datetime64("2021-01-01") + days.astype("timedelta64[D]"),
            "region": labels("region", zipf_draws(rng, 8, 1.0, rows)),
            "country": labels("country", zipf_draws(rng, 100, 2.2, rows)),
            "category": labels("category", category),
            "channel": labels("channel", zipf_draws(rng, 4, 1.5, rows)),
            "customer_id": zipf_draws(rng, 1_000_000, 0.7, rows),
            "quantity": rng.geometric(0.4, rows).astype(np.int32),
            "discount": rng.choice([0.0, 0.05, 0.1, 0.25], rows, p=[0.6, 0.2, 0.15, 0.05]),
            "amount": np.round(np.exp(log_prices[category] + (3 if order.shape == "skewed" else 1.5) * rng.standard_normal(rows)), 2),
        }
        extras = range(order.widened(len(columns)) - len(columns))
        yield pa.table(columns | {f"measure{extra}": np.round(rng.normal(100, 30, rows), 1) for extra in extras})
        first += rows


def aqp(order: Order) -> Params:
    """The whole table as Parquet, and its first quarter as CSV."""
    unquoted = pyarrow.csv.WriteOptions(quoting_style="none")
    with ExitStack() as files:
        parquet = text = None
        left_for_text = order.rows // 4
        for chunk in sales(order):
            parquet = parquet or files.enter_context(pyarrow.parquet.ParquetWriter(order.out / "sales.parquet", chunk.schema))
            text = text or files.enter_context(pyarrow.csv.CSVWriter(order.out / "sales.csv", chunk.schema, write_options=unquoted))
            parquet.write_table(chunk)
            text.write_table(chunk.slice(0, left_for_text))
            left_for_text = max(0, left_for_text - len(chunk))
    shutil.copyfile(Path(__file__).with_name("queries.sql"), order.out / "queries.sql")
    return {"sample_percent": 1, "reservoir_rows": 100_000}
