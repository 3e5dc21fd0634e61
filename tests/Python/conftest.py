import numpy as np
import pandas as pd
import pytest

import dmine


@pytest.fixture(scope="session")
def db(tmp_path_factory):
    with dmine.connect(store=tmp_path_factory.mktemp("store"), progress=False) as connection:
        yield connection


@pytest.fixture(scope="session")
def points(db):
    """Three blobs, stored as `points`. Every tenth text is a copy."""
    rng = np.random.default_rng(5)
    shop = np.arange(240) % 3
    texts = [" ".join(f"w{'abc'[own]}{letter}" for letter in rng.choice(list("abcdefghijklmnopqrst"), 12)) for own in shop]
    texts = [texts[row - 1] if row % 10 == 9 else text for row, text in enumerate(texts)]
    frame = pd.DataFrame({"x": 10 * shop + rng.normal(size=240), "y": rng.normal(size=240), "shop": [f"s{n}" for n in shop], "text": texts})
    db.load(frame, "points")
    return frame
