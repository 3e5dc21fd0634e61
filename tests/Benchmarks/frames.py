"""Times a pandas frame's way into a store and back, by the Python package and by the console: python frames.py DATA."""

import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from program import run_dmine
from running import HERE, print_row
from trial import timed

ROWS, REPEATS = 5_000_000, 3


def make_frame() -> pd.DataFrame:
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "id": np.arange(ROWS),
            "at": pd.to_datetime(1_700_000_000 + rng.integers(0, 10**7, ROWS), unit="s", utc=True).as_unit("us"),
            "zone": pd.Categorical.from_codes(rng.integers(0, 200, ROWS), [f"zone {n}" for n in range(200)]),
            "driver": "driver " + pd.Series(rng.integers(0, 100_000, ROWS)).astype(str),
            "riders": pd.Series(rng.integers(0, 6, ROWS), dtype="Int8").replace(0, pd.NA),
            "fare": rng.exponential(12, ROWS).round(2),
            "km": rng.lognormal(1, 1, ROWS).astype(np.float32),
            "paid": rng.random(ROWS) < 0.9,
        }
    )


def by_package(frame: pd.DataFrame, folder: Path) -> pd.DataFrame:
    import dmine

    with dmine.connect(store=folder / "store") as db:
        return db.load(frame, "trips").to_pandas()


def by_console(frame: pd.DataFrame, folder: Path) -> pd.DataFrame:
    frame.to_parquet(folder / "in.parquet")
    run_dmine("load", folder / "in.parquet", "--as", "trips", "--store", folder / "store")
    run_dmine("export", "trips", "--out", folder / "out.parquet", "--store", folder / "store")
    return pd.read_parquet(folder / "out.parquet")


def main() -> None:
    sys.path.append(str(HERE.parents[1] / "src" / "python"))
    frame = make_frame()
    seconds = {by_package: [], by_console: []}
    for _ in range(REPEATS):
        for way, times in seconds.items():
            with tempfile.TemporaryDirectory() as folder:
                back, taken = timed(partial(way, frame, Path(folder)))
            times.append(taken)
            if way is by_package:
                pd.testing.assert_frame_equal(back, frame)
    print_row(["The package, with its server's start and end", "Parquet and the console"], is_header=True)
    print_row([f"{statistics.median(times):.3g} s" for times in seconds.values()])


if __name__ == "__main__":
    main()
