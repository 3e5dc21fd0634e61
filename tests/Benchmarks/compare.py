"""Races `dmine` against its rivals and prints a Markdown table: python compare.py DATA [CONTEST...].

DMINE names the binary, and ENVS the folder of the peers' environments. Exits with 1 if a target or a quality bound is missed.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

TABLE = """
contest            target  goal  workload      product            clock   quality      rivals (peer@environment; the default is main)
kmeans             3       6     kmeans        dmine              job     sse          sklearn sklearnex@intel faiss@faiss-avx2
kmeans-low         3       8     kmeans-low    dmine              job     sse          sklearn sklearnex@intel faiss@faiss-avx2
gmm                10      25    gmm           dmine              job     likelihood   sklearn-float32
dedup              15      30    dedup         dmine              whole   pairs        datasketch
query-approximate  10      50    aqp           dmine-approximate  query   intervals    duckdb-enum
query-exact        1       3     aqp           dmine              query   answers      duckdb-enum
ingest             1       1.5   aqp           dmine-ingest       whole   rows         duckdb-ingest
knn-exact          1.5     3     knn           dmine              job     full-recall  sklearn sklearnex@intel faiss-flat@faiss-avx2
knn-approximate    3       10    knn           dmine-approximate  search  recall       faiss-ivf@faiss-avx2 faiss-hnsw@faiss-avx2 faiss-lsh@faiss-avx2 hnswlib
meanshift          10      30    meanshift     dmine              job     modes        sklearn
hierarchical       3       10    hierarchical  dmine              job     heights      fastcluster-ward fastcluster-ward-vector
lda                10      15    lda           dmine              whole   topics       sklearn gensim
"""

HERE = Path(__file__).resolve().parent
LEAST_RECALL = 0.95
Figures = dict[str, Any]
Verdict = tuple[bool, str]


class Contest(NamedTuple):
    name: str
    target: float
    goal: float
    workload: str
    product: str
    clock: str
    quality: str
    rivals: list[str]


class Clock(NamedTuple):
    seconds: Callable[[Figures], float]
    show: Callable[[float], str] = lambda seconds: f"{seconds:.3g} s"


CONTESTS = {
    name: Contest(name, float(target), float(goal), workload, product, clock, quality, rivals)
    for name, target, goal, workload, product, clock, quality, *rivals in map(str.split, TABLE.strip().splitlines()[1:])
}
CLOCKS = {
    "job": Clock(lambda run: run["compute_s"]),
    "whole": Clock(lambda run: run["total_s"]),
    "query": Clock(lambda run: statistics.geometric_mean(run["median_ms"]) / 1000, lambda seconds: f"{1000 * seconds:.3g} ms"),
    "search": Clock(lambda run: 1 / run["qps"], lambda seconds: f"{1 / seconds:,.0f} queries/s"),
}


def near(figure: str, tolerance: float, *, relative: bool) -> Callable[[Figures, list[Figures]], Verdict]:
    def judge(own: Figures, rivals: list[Figures]) -> Verdict:
        gap = min(((own[figure] - rival[figure]) / (rival[figure] if relative else 1) for rival in rivals), key=abs)
        return abs(gap) <= tolerance, f"{figure} off by {gap:.2g}"

    return judge


def least_recall(least: float) -> Callable[[Figures, list[Figures]], Verdict]:
    return lambda own, _: (own["recall"] >= least, f"recall {own['recall']}")


def pairs(own: Figures, _: list[Figures]) -> Verdict:
    holds = own["recall"] >= 0.99 and own["precision"] == 1 and own["copies_recall"] == 1
    return holds, f"recall {own['recall']}, precision {own['precision']}, copies {own['copies_recall']:.4g}"


def answers(own: Figures, _: list[Figures]) -> Verdict:
    inexact = own["wrong_cells"] + own["missing_cells"] + own["intervals"]
    return inexact == 0, f"{inexact} cells not exact"


def intervals(own: Figures, _: list[Figures]) -> Verdict:
    faults = own["wrong_cells"] + own["missing_cells"] + own["intervals_too_wide"]
    holds = faults == 0 and own["intervals_holding"] >= 0.9 * own["intervals"]
    return holds, f"{own['intervals_holding']} of {own['intervals']} intervals hold, {faults} cells missing, wrong or too wide"


def topics(own: Figures, rivals: list[Figures]) -> Verdict:
    best = min(rival["mean_hellinger"] for rival in rivals)
    holds = own["mean_hellinger"] <= best and own["topics_recovered"] == 20
    return holds, f"{own['topics_recovered']} of 20 topics, Hellinger {own['mean_hellinger']} against {best}"


QUALITIES: dict[str, Callable[[Figures, list[Figures]], Verdict]] = {
    "sse": near("sse", 1e-4, relative=True),
    "likelihood": near("mean_log_likelihood", 1e-3, relative=False),
    "heights": near("merge_height_sum", 1e-4, relative=True),
    "modes": near("modes_over_1_percent", 0, relative=False),
    "rows": near("rows", 0, relative=False),
    "full-recall": least_recall(1),
    "recall": least_recall(LEAST_RECALL),
    "pairs": pairs,
    "answers": answers,
    "intervals": intervals,
    "topics": topics,
}


def interpreter(peer: str) -> Path:
    return Path(os.environ["ENVS"], peer.partition("@")[2] or "main", "bin", "python")


def installed(peer: str) -> bool:
    if not interpreter(peer).exists():
        print(f"Skipping {peer}: there is no {interpreter(peer)}", file=sys.stderr)
    return interpreter(peer).exists()


def generated(workload: str, args: argparse.Namespace) -> Path:
    """Data of another scale or seed gets a folder of its own. params.json is written last."""
    options = [(name, value) for name, value in (("scale", args.scale), ("seed", args.seed)) if value is not None]
    folder = args.data.resolve() / (workload + "".join(f"-{name}-{value}" for name, value in options))
    if not (folder / "params.json").exists():
        flags = [f"--{name}={value}" for name, value in options]
        subprocess.run([interpreter("dmine"), HERE / "workloads.py", workload, folder, *flags], check=True)
    return folder


def run_peer(workload: str, peer: str, folder: Path) -> Figures:
    done = subprocess.run(
        [interpreter(peer), HERE / "peers.py", workload, peer.partition("@")[0], folder], stdout=subprocess.PIPE, text=True, check=False
    )
    if done.returncode:
        raise RuntimeError(f"{peer} failed")
    line = done.stdout.splitlines()[-1]
    print(line, file=sys.stderr)
    return json.loads(line)


def race(contest: Contest, args: argparse.Namespace) -> tuple[bool, list[str]]:
    """Whether the contest is won, and its row of the table. The contenders take turns, so that noise hits them alike."""
    folder, clock = generated(contest.workload, args), CLOCKS[contest.clock]
    runs: dict[str, list[Figures]] = {peer: [] for peer in (contest.product, *filter(installed, contest.rivals))}
    for _ in range(args.repeats):
        for peer, figures in runs.items():
            figures.append(run_peer(contest.workload, peer, folder))
    times = {peer: statistics.median(map(clock.seconds, figures)) for peer, figures in runs.items()}
    own_runs, own_time = runs.pop(contest.product), times[contest.product]
    rivals = [peer for peer in runs if contest.clock != "search" or runs[peer][0]["recall"] >= LEAST_RECALL]
    if not rivals or own_time <= 0:
        raise RuntimeError("nothing to compare")
    fastest = min(rivals, key=times.__getitem__)
    ratio = times[fastest] / own_time
    sound, detail = min(QUALITIES[contest.quality](run, [runs[peer][0] for peer in rivals]) for run in own_runs)
    return sound and ratio >= contest.target, [
        f"{clock.show(own_time)}, {max(run['peak_rss_mb'] for run in own_runs)} MB",
        f"{fastest.partition('@')[0]} {clock.show(times[fastest])}, {runs[fastest][0]['peak_rss_mb']} MB",
        f"{ratio:.2f}x",
        f"{contest.target:g}x {'met' if ratio >= contest.target else 'MISSED'}",
        f"{contest.goal:g}x",
        f"{'yes' if sound else 'NO'}: {detail}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="where the workloads are, or are to be written")
    parser.add_argument("contests", nargs="*", metavar="contest", help=f"the default is all of: {', '.join(CONTESTS)}")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--scale", type=float, help="multiplies the row counts; the targets are meant for the full size")
    parser.add_argument("--seed", type=int, help="generates other data of the same kind")
    args = parser.parse_intermixed_args()
    if unknown := set(args.contests) - set(CONTESTS):
        parser.error(f"no such contest: {', '.join(sorted(unknown))}")
    if "ENVS" not in os.environ or not interpreter("dmine").exists():
        parser.error("set ENVS to the folder that holds the environment `main`, or use run.sh")

    table, all_won = [["contest", "dmine", "fastest peer", "ratio", "target", "goal", "quality held?"], ["---"] * 7], True
    for name in args.contests or CONTESTS:
        try:
            won, cells = race(CONTESTS[name], args)
        except RuntimeError as failure:
            won, cells = False, ["", "", "", f"{CONTESTS[name].target:g}x MISSED", "", f"NO: {failure}"]
        table.append([name, *cells])
        all_won &= won
    print("\n".join(f"| {' | '.join(row)} |" for row in table))
    sys.exit(0 if all_won else 1)


if __name__ == "__main__":
    main()
