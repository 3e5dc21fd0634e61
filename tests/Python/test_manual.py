import re
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]


def test_the_notebook_runs_and_shows_reports(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "tour.ipynb", as_version=4)

    nbclient.execute(notebook, cwd=tmp_path, kernel_name="python3")

    pages = [output.get("data", {}).get("text/html", "") for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum(page.startswith("<iframe") and "&lt;svg" in page for page in pages) == 2


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "src/python/README.md"])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(2)
    penguins = pd.DataFrame({"species": list("abc") * 40, "mass": rng.normal(np.tile([3, 4, 5], 40), 0.1), "bill": rng.normal(size=120)})
    penguins.to_csv("penguins.csv", index=False)
    names = {}

    for code in re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE):
        exec(code, names)  # noqa: S102 - the manual's own examples

    names["db"].close()
    assert names["frame"]["_cluster"].nunique() == 3
