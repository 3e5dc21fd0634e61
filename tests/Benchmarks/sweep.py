"""Times `dmine` alone at other sizes, on other shapes and without its aids: python sweep.py DATA [CONTEST...] [--cases CASE...].

Each cell is one run: the contest's own clock, and the peak memory apart from mapped files.
"""

import argparse
from typing import NamedTuple

from contests import CONTESTS, Contest
from running import default_contests, generated, parse_arguments, print_row, run_peer
from workloads import WORKLOADS


class Case(NamedTuple):
    scale: float = 1
    shape: str | None = None
    variables: dict[str, str] | None = None


CASES = {
    "tenth": Case(scale=0.1),
    "usual": Case(),
    "ten-times": Case(scale=10),
    **{shape: Case(shape=shape) for shape in ("wide", "unclustered", "skewed", "non-ascii")},
    "no-avx512": Case(variables={"DOTNET_EnableAVX512": "0"}),
    "no-code-cache": Case(variables={"DMINE_CODE_CACHE": "off"}),
}


def measure(contest: Contest, case: Case, args: argparse.Namespace) -> str:
    if case.shape not in (None, *WORKLOADS[contest.workload].shapes):
        return ""
    try:
        run = run_peer(contest.workload, contest.product, generated(args.data, contest.workload, case.scale, case.shape), case.variables)
    except RuntimeError:
        return "**failed**"
    return f"{contest.clock.show(contest.clock.seconds(run))}, {run['own_memory_mb']:,} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    args = parse_arguments(parser)
    print_row(["Contest", *args.cases], is_header=True)
    for name in args.contests or [name for name in default_contests() if CONTESTS[name].target]:
        print_row([name, *(measure(CONTESTS[name], CASES[case], args) for case in args.cases)])


if __name__ == "__main__":
    main()
