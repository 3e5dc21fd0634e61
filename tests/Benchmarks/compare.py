"""Races `dmine` against its rivals and prints a Markdown table: python compare.py DATA [CONTEST...].

DMINE names the binary. Exits with 1 if a target or a quality bound is missed.
"""

import argparse
import json
import statistics
import sys
import time
from pathlib import Path

from contests import CONTESTS, LEAST_RECALL, Contest, Figures
from floors import share_of_limit
from running import HERE, default_contests, generated, installed, parse_arguments, print_row, run_json, run_peer

HEADER = "Contest", "dmine", "Fastest peer", "Ratio", "Whole, s", "Whole ratio", "Quality: dmine; peer", "Peak MB", "Of the limit"
SLOW_SECONDS = 30

slow_runs: dict[tuple[Path, str], Figures] = {}
"""A rival that takes longer than SLOW_SECONDS runs only once on its data."""


def run_rival(contest: Contest, peer: str, folder: Path) -> Figures:
    if known := slow_runs.get((folder, peer)):
        return known
    start = time.monotonic()
    figures = run_peer(contest.workload, peer, folder)
    if time.monotonic() - start > SLOW_SECONDS:
        slow_runs[folder, peer] = figures
    return figures


def verdict(ratio: float, target: float, goal: float = 0) -> str:
    if not target:
        return f"{ratio:.3g}×"
    return f"{ratio:.3g}× ({'target' if ratio >= target else '**missed**'} {target:g}" + (f", goal {goal:g})" if goal else ")")


def race(contest: Contest, args: argparse.Namespace, limits: Figures) -> tuple[bool, list[str]]:
    """Whether the contest is won, and its row of the table. The contenders take turns, so that noise hits them alike."""
    folder = generated(args.data, contest.workload, contest.scale * args.scale, args.shape, args.seed)
    own_runs: list[Figures] = []
    runs: dict[str, list[Figures]] = {peer: [] for peer in filter(installed, contest.rivals)}
    for _ in range(args.repeats):
        own_runs.append(run_peer(contest.workload, contest.product, folder))
        for peer, figures in runs.items():
            figures.append(run_rival(contest, peer, folder))

    def middle(figures: list[Figures]) -> Figures:
        return next(run for run in figures if contest.clock.seconds(run) == statistics.median_low(map(contest.clock.seconds, figures)))

    qualified = [figures for figures in runs.values() if "qps" not in figures[0] or figures[0]["recall"] >= LEAST_RECALL]
    rivals = list(map(middle, qualified))
    if not rivals:
        raise RuntimeError("nothing to compare")
    own, fastest = middle(own_runs), min(rivals, key=contest.clock.seconds)
    own_time, peer_time = contest.clock.seconds(own), contest.clock.seconds(fastest)
    own_whole = statistics.median_low(run["total_s"] for run in own_runs)
    peer_whole = min(statistics.median_low(run["total_s"] for run in figures) for figures in qualified)
    sound = all(contest.quality.holds(run, rivals) for run in own_runs)
    met = peer_time / own_time >= contest.target and peer_whole / own_whole >= contest.whole_target
    params = json.loads((folder / "params.json").read_text(encoding="utf-8"))
    return sound and met, [
        contest.clock.show(own_time),
        f"{fastest['peer']}, {contest.clock.show(peer_time)}",
        verdict(peer_time / own_time, contest.target, contest.goal),
        f"{own_whole:.3g}; {peer_whole:.3g}",
        verdict(peer_whole / own_whole, contest.whole_target),
        f"{'' if sound else '**worse:** '}{contest.quality.show(own)}; {contest.quality.show(fastest)}",
        f"{own['peak_rss_mb']:,}; {fastest['peak_rss_mb']:,}",
        share_of_limit(contest, params, own, own_time, limits),
    ]


def instruction_set() -> str:
    """The widest vectors that the processor has. Only Linux is asked."""
    info = Path("/proc/cpuinfo")
    flags = info.read_text().split() if info.exists() else []
    return next((name for flag, name in (("avx512f", "AVX-512"), ("avx2", "AVX2"), ("asimd", "NEON")) if flag in flags), "unknown")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the row counts; the targets are meant for the full size")
    parser.add_argument("--shape", help="wide, unclustered, skewed or non-ascii, where the workload has it")
    parser.add_argument("--seed", type=int, help="generates other data of the same kind")
    args = parse_arguments(parser)

    limits, all_won = run_json("dmine", HERE / "limits.py"), True
    print(f"Instruction set: {instruction_set()}\n")
    print_row(list(HEADER), is_header=True)
    for name in args.contests or default_contests():
        try:
            won, cells = race(CONTESTS[name], args, limits)
        except RuntimeError as failure:
            won, cells = False, [f"**{failure}**", *[""] * (len(HEADER) - 2)]
        print_row([name, *cells])
        all_won &= won
    sys.exit(0 if all_won else 1)


if __name__ == "__main__":
    main()
