"""Generates workloads, and runs each contender in a process of its own. ENVS names the folder of the peers' environments."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

from contests import CONTESTS, Figures
from workloads_images import image_folder

HERE = Path(__file__).resolve().parent


def environment(peer: str) -> Path:
    return Path(os.environ["ENVS"], peer.partition("@")[2] or "main")


def interpreter(peer: str) -> Path:
    return environment(peer) / "bin" / "python"


def installed(peer: str) -> bool:
    if not interpreter(peer).exists():
        print(f"Skipping {peer}: there is no {interpreter(peer)}", file=sys.stderr)
    return interpreter(peer).exists()


def default_contests() -> list[str]:
    lacking = {}
    if "DMINE_TEST_DATA" not in os.environ:
        lacking |= dict.fromkeys(("tpch", "tpch-approximate", "dashboard"), "set DMINE_TEST_DATA to the reference data")
    if image_folder() is None:
        lacking |= dict.fromkeys(("kmeans-default", "umap", "knn-images"), "get Fashion-MNIST")
    for name, remedy in lacking.items():
        print(f"Skipping {name}: {remedy} (see docs/performance.md)", file=sys.stderr)
    return [name for name in CONTESTS if name not in lacking]


def generated(data: Path, workload: str, scale: float = 1, shape: str | None = None, seed: int | None = None) -> Path:
    """Data of another scale, shape or seed gets a folder of its own. params.json is written last."""
    given = {"scale": None if scale == 1 else float(scale), "shape": shape, "seed": seed}
    options = {name: value for name, value in given.items() if value is not None}
    folder = data.resolve() / (workload + "".join(f"-{name}-{value}" for name, value in options.items()))
    if not (folder / "params.json").exists():
        flags = [f"--{name}={value}" for name, value in options.items()]
        subprocess.run([interpreter("dmine"), HERE / "workloads.py", workload, folder, *flags], check=True)
    return folder


def run_json(peer: str, *arguments: object, variables: dict[str, str] | None = None) -> Figures:
    """Runs a script in the peer's environment, and repeats its line of JSON on standard error."""
    variables = os.environ | {"JAVA_HOME": str(environment(peer) / "lib" / "jvm")} | (variables or {})
    done = subprocess.run([interpreter(peer), *map(str, arguments)], stdout=subprocess.PIPE, text=True, check=False, env=variables)
    if done.returncode:
        raise RuntimeError(f"{peer} failed")
    line = done.stdout.splitlines()[-1]
    print(line, file=sys.stderr)
    return json.loads(line)


def run_peer(workload: str, peer: str, folder: Path, variables: dict[str, str] | None = None) -> Figures:
    """Every contender starts with its inputs in the page cache."""
    for file in folder.iterdir():
        with file.open("rb") as stream:
            while stream.read(1 << 24):
                pass
    return run_json(peer, HERE / "peers.py", workload, peer.partition("@")[0], folder, variables=variables)


def parse_arguments(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Adds the data folder and the contests' names to a script's own arguments."""
    parser.add_argument("data", type=Path, help="where the workloads are, or are to be written")
    parser.add_argument("contests", nargs="*", metavar="contest", help=f"the default is all of: {', '.join(CONTESTS)}")
    args = parser.parse_intermixed_args()
    if unknown := set(args.contests) - set(CONTESTS):
        parser.error(f"no such contest: {', '.join(sorted(unknown))}")
    if "ENVS" not in os.environ or not interpreter("dmine").exists():
        parser.error("set ENVS to the folder that holds the environment `main`, or use run.sh")
    return args


def print_row(cells: list[str], *, is_header: bool = False) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)
    if is_header:
        print_row(["---"] * len(cells))
