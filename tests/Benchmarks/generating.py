"""What the generators share. They write in chunks, so that ten times the rows need no more memory."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator

Params = dict[str, int | float]
WIDENING = 8


@dataclass(frozen=True)
class Order:
    """What to generate. `shape` is `usual`, `wide`, `unclustered`, `skewed` or `non-ascii`."""

    rng: Generator
    out: Path
    rows: int
    chunk_rows: int
    shape: str

    def chunks(self, extra_rows: int = 0) -> Iterator[int]:
        """Row counts; the first chunk takes the extra rows."""
        for first in range(0, self.rows, self.chunk_rows):
            yield min(self.chunk_rows, self.rows - first) + (0 if first else extra_rows)

    def widened(self, width: int) -> int:
        return width * WIDENING if self.shape == "wide" else width


def zipf_weights(count: int, exponent: float) -> np.ndarray:
    weights = np.arange(1, count + 1) ** -exponent
    return weights / weights.sum()


def zipf_draws(rng: Generator, count: int, exponent: float, size: int) -> np.ndarray:
    return rng.choice(count, size, p=zipf_weights(count, exponent)).astype(np.int32)


def write_json_lines(path: Path, records: Iterable[dict]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(json.dumps(record, ensure_ascii=False) + "\n" for record in records)
