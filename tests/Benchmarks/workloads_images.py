"""Contests on real images: Zalando Research's Fashion-MNIST, as rows of 784 pixels."""

import gzip
import os
from pathlib import Path

import numpy as np

from generating import Order, Params
from workloads_vectors import save_search

PIXELS, HEADER_BYTES, QUERIES = 784, 16, 2_000


def image_folder() -> Path | None:
    """`fashion-mnist` in the reference data, or else Debian's package."""
    folders = (Path(parent, "fashion-mnist") for parent in (os.environ.get("DMINE_TEST_DATA"), "/usr/share/datasets") if parent)
    return next(filter(Path.is_dir, folders), None)


def images(order: Order, part: str, count: int) -> np.ndarray:
    folder = image_folder()
    if folder is None:
        raise SystemExit("Fashion-MNIST is missing: see docs/performance.md.")
    pixels = np.frombuffer(gzip.decompress((folder / f"{part}-images-idx3-ubyte.gz").read_bytes())[HEADER_BYTES:], np.uint8)
    return order.rng.permutation(pixels.reshape(-1, PIXELS))[:count].astype(np.float32)


def kmeans(order: Order) -> Params:
    np.save(order.out / "points.npy", images(order, "train", order.rows))
    return {"k": 100}


def umap(order: Order) -> Params:
    np.save(order.out / "points.npy", images(order, "train", order.rows))
    return {"neighbors": 15}


def knn(order: Order) -> Params:
    base = images(order, "train", order.rows)
    np.save(order.out / "base.npy", base)
    return save_search(order, base, images(order, "t10k", QUERIES))
