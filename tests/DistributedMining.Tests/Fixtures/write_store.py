"""Writes a store with every kind of content, and the answers that it gives, as a fixture for FullStoreTests.

Run it once for each format version, with the released programs:

    python3 write_store.py path/to/dmine path/to/dmine-silo full-vN

A word of a command that begins with @ names a file in the fixture's `inputs` folder.
"""

import json
import os
import random
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

PEER_PORT, GATEWAY_PORT, HTTP_PORT = 21111, 21112, 21113

BUILD = """
load @things.jsonl --as things --types at=timestamp,day=date
load @more-things.jsonl --as things --append --batch-id second
load @things.jsonl --as "Größe der Dinge"
load @things.jsonl --as spelled --types at=timestamptz --keep-spelling
load @genes.cdt --as genes
export things --where "id < 0" --as nothing
load @points.csv --as points --shard-rows 128
load @points.csv --as scaled --shard-rows 256
load @vectors.jsonl --as vectors --shard-rows 200
load @vectors.jsonl --as hashed
load @vectors.jsonl --as tuned
load @corpus.jsonl --as corpus --shard-rows 3
load @sales.csv --as sales --shard-rows 8192
load @more-sales.csv --as sales --append
load @more-sales.csv --as money --types amount=decimal(12,2)
load @more-sales.csv --as stratified --strata shop,paid
sample sales -n 50 --by shop --as drawn
kmeans points -k 3 --columns x,y --as clustered --probabilities --fuzziness 2
load @new-points.csv --as replaced
load @points.csv --as replaced --replace
load @new-points.csv --as dropped
drop dropped
kmeans points -k 3 --columns x,y --save kmeans
kmeans points -k 3 --columns x,y --standardize --column-weights 1,2 --fuzziness 2 --save fuzzy
kmeans vectors -k 4 --metric cosine --save spherical-kmeans
kmeans points -k 3 --columns x,y --metric manhattan --save kmedians
kmeans genes -k 2 --metric correlation --missing pairwise --save gene-kmeans
kmedoids points -k 3 --columns x,y --save kmedoids
kcenter points -k 3 --columns x,y --save kcenter
meanshift points --columns x,y --bandwidth 4 --save meanshift
hierarchy points --columns x,y -k 3 --save ward
hierarchy points --columns x,y -k 3 --linkage single --save single
gmm points -k 3 --columns x,y --save gmm-full
gmm points -k 3 --columns x,y --covariance diagonal --save gmm-diagonal
gmm points -k 3 --columns x,y --covariance spherical --save gmm-spherical
gmm points -k 3 --columns x,y --covariance tied --save gmm-tied
gmm points -k 2 --columns calls,visits --family poisson --save poisson
topics corpus -k 2 --min-documents 1 --max-share 90% --save topics
topics corpus -k 2 --min-documents 1 --max-share 90% --strip-html --stop-words none --save named-topics
model name named-topics 0=first 1=second
index vectors --recall 0.9
load @new-vectors.jsonl --as vectors --append
index hashed --method simhash --metric cosine --recall 0.8 --tables 4
index tuned -k 1 --recall 0.9 --queries @new-vectors.jsonl
index scaled --columns x,y --standardize --recall 0.9
dedup @new-texts.jsonl --against corpus
dedup @new-texts.jsonl --against corpus --method identical
dedup @new-texts.jsonl --against corpus --method simhash
stream create unfed -k 2
stream create warming -k 2 --columns x,y
stream feed warming @points.csv --batch-id first
stream create flow -k 3 --columns x,y --warmup-rows 200 --batch-rows 20 --window-rows 50 --sample-size 10
stream feed flow @points.csv --batch-id first
stream feed flow @moved-points.csv
stream create narrow -k 3 --columns x,y --covariance diagonal --warmup-rows 200 --on-change report --sample-size 10
stream feed narrow @points.csv
stream feed narrow @moved-points.csv
stream create counts -k 2 --columns calls,visits --family poisson --warmup-rows 200 --sample-size 10
stream feed counts @points.csv
"""

# Each is recorded twice: once finished, and once unfinished, with its request.
JOBS = """
load @new-points.csv --as loaded --replace
export things --where "id > 1"
describe things
query "SELECT side, COUNT(*) AS n, AVG(x) AS x FROM points GROUP BY side ORDER BY side"
query "SELECT AVG(amount) FROM sales WHERE n % 3 = 0" --error 20%
synopsis stratified --strata shop,paid
sample points -n 5 --by side
split points --parts train=0.8,test=0.2 --key calls
dedup corpus
similar corpus --to "pear fig plum apple pear fig" -k 2
kmeans points -k 2..4 --columns x,y --label side
kmedoids points -k 3 --columns x,y
kcenter points -k 3 --columns x,y
meanshift points --columns x,y --bandwidth 4
hierarchy genes -k 2 --missing pairwise
gmm points -k 3 --columns x,y
predict kmeans @new-points.csv
index scaled --columns x,y --standardize --recall 0.9
neighbors points --columns x,y --queries @new-points.csv -k 2
knn points --columns x,y --label side --test-fraction 0.2
density points --columns x,y --queries @new-points.csv
topics corpus -k 2 --min-documents 1 --max-share 90%
"""

POINT_MODELS = "kmeans fuzzy kmedians kmedoids kcenter meanshift ward single gmm-full gmm-diagonal gmm-spherical gmm-tied poisson"
STREAMS = ["unfed", "warming", "flow", "narrow", "counts"]

# The last ones change the store, so their order matters.
QUESTIONS = f"""
list
export things
export "größe der dinge"
export spelled
query "SELECT shop, SUM(amount), MAX(amount) FROM money GROUP BY 1" --exact
export genes
export nothing
export points
export replaced
export clustered
export drawn
export corpus
sample vectors -n 8
describe things
describe sales
describe stratified
query "SELECT shop, COUNT(*), SUM(amount), MIN(day), MAX(n) FROM sales WHERE n % 7 <> 0 GROUP BY shop ORDER BY shop" --exact
query "SELECT shop, SUM(amount) FROM sales GROUP BY shop ORDER BY shop"
query "SELECT shop, paid, COUNT(*) FROM stratified GROUP BY 1, 2 ORDER BY 1, 2"
query "SELECT AVG(amount) FROM sales WHERE n % 3 = 0" --error 20%
kmeans genes -k 2 --missing mean
{chr(10).join(f"predict {model} @new-points.csv" for model in POINT_MODELS.split() + STREAMS[2:])}
predict gmm-full @new-points.csv --probabilities
predict spherical-kmeans @new-vectors.jsonl --select-none
predict gene-kmeans genes --missing pairwise --select-none
predict topics @new-texts.jsonl
predict named-topics @new-texts.jsonl
model name named-topics
neighbors vectors --queries @new-vectors.jsonl -k 1 --recall 0.9
neighbors hashed --queries @new-vectors.jsonl -k 1 --method simhash --metric cosine --recall 0.8 --tables 4
neighbors tuned --queries @new-vectors.jsonl -k 1 --recall 0.9
neighbors scaled --queries @new-points.csv -k 1 --columns x,y --standardize --recall 0.9
dedup @new-texts.jsonl --against corpus
dedup @new-texts.jsonl --against corpus --method identical
dedup @new-texts.jsonl --against corpus --method simhash
similar corpus --to "pear fig plum apple pear fig" -k 3
{chr(10).join(f"stream show {stream}" for stream in STREAMS)}
stream show flow --estimate "x > 5"
stream sample flow
load @more-things.jsonl --as things --append --batch-id second
stream feed flow @points.csv --batch-id first
load @more-things.jsonl --as things --append --batch-id third
export things
load @more-sales.csv --as sales --append
query "SELECT shop, SUM(amount) FROM sales GROUP BY shop ORDER BY shop"
load @new-vectors.jsonl --as hashed --append
{chr(10).join(f"stream feed {stream} @points.csv" for stream in STREAMS)}
{chr(10).join(f"stream show {stream}" for stream in STREAMS)}
"""


def commands(text: str) -> list[list[str]]:
    return [shlex.split(line) for line in text.strip().splitlines()]


def write_inputs(folder: Path) -> None:
    draw = random.Random(1)

    def write(name: str, lines: list[str]) -> None:
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")

    def points(count: int, shift: float) -> list[str]:
        rows = ["x,y,calls,visits,side"]
        for row in range(count):
            (x, y), busy = [(0, 0), (10, 0), (5, 12)][row % 3], 20 * (row % 2)
            numbers = f"{draw.gauss(x + shift, 1):.2f},{draw.gauss(y, 1):.2f},{busy + draw.randint(0, 5)},{draw.randint(0, 3)}"
            rows.append(f"{numbers},{['left', 'right', 'top'][row % 3]}")
        return rows

    def vectors(count: int) -> list[str]:
        return [json.dumps({"v": [draw.randint(-8, 8) / 4 + 6 * (axis == row % 6) for axis in range(6)]}) for row in range(count)]

    def sales(first: int, count: int) -> list[str]:
        rows = [f"{n},shop{n % 4},{n * 37 % 100},{str(n % 5 > 0).lower()},2024-{1 + n // 2000:02}-01" for n in range(first, first + count)]
        return ["n,shop,amount,paid,day", *rows]

    things = [
        {
            "id": 1,
            "ok": True,
            "price": 2.5,
            "day": "2024-02-29",
            "at": "2024-02-29 10:30:00.25",
            "text": "fox",
            "v": [1, 2],
            "meta": {"a": 1},
        },
        {"id": 3_000_000_000, "text": "naïve café 😀", "v": [0.1, 4], "meta": [1, "two"]},
        {"id": -3, "ok": False, "price": -1e300, "day": "0001-01-01", "at": "9999-12-31 23:59:59", "text": ""},
    ]
    write("things.jsonl", [json.dumps(thing, ensure_ascii=False) for thing in things])
    write("more-things.jsonl", ['{"id": 4, "text": "appended", "v": [5, 6]}'])
    genes = [f"g{gene}\tgene {gene}\t1\t" + "\t".join(f"{(-1) ** gene * t + draw.random():.2f}" for t in range(4)) for gene in range(8)]
    write("genes.cdt", ["YORF\tNAME\tGWEIGHT\tt0\tt1\tt2\tt3", "EWEIGHT\t\t\t1\t2\t0.5\t1", *genes, "g8\tgene 8\t1\t0.1\t\t2.2\t3.1"])
    write("points.csv", points(420, 0))
    write("moved-points.csv", points(420, 30))
    write("new-points.csv", points(6, 0))
    write("vectors.jsonl", vectors(400))
    write("new-vectors.jsonl", vectors(12))
    write("sales.csv", sales(0, 16_000))
    write("more-sales.csv", sales(16_000, 2_000))
    themes = [
        ["pear", "fig", "plum", "apple", "melon", "grape", "lemon", "cherry"],
        ["gear", "bolt", "lever", "screw", "spring", "piston", "valve", "axle"],
    ]
    texts = [" ".join(draw.choices(themes[row % 2], k=30)) for row in range(52)]
    write(
        "corpus.jsonl", [json.dumps({"id": f"d{row}", "text": text}) for row, text in enumerate([*texts[:50], texts[3], texts[4] + " fig"])]
    )
    write(
        "new-texts.jsonl",
        [json.dumps({"id": f"n{row}", "text": text}) for row, text in enumerate([texts[0], texts[49] + " gear", *texts[50:]])],
    )


class Writer:
    def __init__(self, dmine: str, silo: str, work: Path) -> None:
        self.dmine, self.silo, self.work = dmine, silo, work
        self.store = work / "store"

    def run(self, words: list[str]) -> dict:
        arguments = [self.dmine, *(word.removeprefix("@") for word in words), "--format", "json"]
        variables = {"DMINE_CONNECT": f"localhost:{GATEWAY_PORT}"}
        done = subprocess.run(arguments, cwd=self.work / "inputs", env=os.environ | variables, capture_output=True, text=True, check=False)
        if not done.stdout:
            raise RuntimeError(f"{words}: {done.stderr}")
        return json.loads(done.stdout.splitlines()[-1])

    def result(self, words: list[str]) -> dict:
        answer = self.run(words)
        if "result" not in answer:
            raise RuntimeError(f"{words}: {answer}")
        return answer["result"]

    def start_silo(self) -> subprocess.Popen:
        ports = ["--peer-port", str(PEER_PORT), "--gateway-port", str(GATEWAY_PORT), "--http-port", str(HTTP_PORT)]
        arguments = [self.silo, "--store", str(self.store), "--threads", "1", "--task-deadline", "3600", *ports]
        silo = subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        silo.stdout.readline()
        return silo

    def write_store(self) -> list[dict]:
        """Builds the store, and gives its jobs with their answers."""

        def detach(words: list[str]) -> str:
            answer = self.run([*words, "--detach"])
            if "run" not in answer:
                raise RuntimeError(f"{words}: {answer}")
            return answer["run"]["job"]

        silo = self.start_silo()
        try:
            for words in commands(BUILD):
                self.result(words)
            for record in (self.store / "jobs").glob("*"):
                record.unlink()

            finished = [(words, detach(words)) for words in commands(JOBS)]
            jobs = [{"id": job, "state": "done", "result": self.result(["jobs", "wait", job])} for _, job in finished]
            failed = detach(["query", "SELECT CAST(text AS INTEGER) FROM things"])
            jobs.append({"id": failed, "state": "failed", "error": self.run(["jobs", "wait", failed])["error"]})
            body = json.dumps({"source": "points", "k": 3, "columns": ["x", "y"], "output": {}, "for_report": True}).encode()
            request = urllib.request.Request(f"http://127.0.0.1:{HTTP_PORT}/v1/jobs/kmeans", body, {"Content-Type": "application/json"})
            with urllib.request.urlopen(request) as reply:
                posted = reply.headers["Location"].split("/")[-1]
            jobs.append({"id": posted, "state": "done", "result": self.result(["jobs", "wait", posted])})

            # This join takes hours and the silo's only thread, so the jobs behind it stay unfinished.
            endless = ["query", "SELECT SUM(sin(a.n + b.n + c.n)) FROM sales a, sales b, sales c", "--exact"]
            cancelled = detach(endless)
            self.result(["jobs", "cancel", cancelled])
            jobs.append({"id": cancelled, "state": "cancelled"})
            blocker = detach(endless)
            time.sleep(5)
            jobs += [{"id": detach(words), "state": "running", "result": done["result"]} for (words, _), done in zip(finished, jobs[:])]
            states = {job["id"]: job["state"] for job in self.result(["jobs", "list"])["jobs"]}
            jobs = [job | {"state": states[job["id"]]} for job in jobs]
        finally:
            silo.kill()
            silo.wait()

        (self.store / "jobs" / blocker).unlink()
        for passing in ("leases", "scratch"):
            shutil.rmtree(self.store / passing, ignore_errors=True)
        (self.store / "lock").unlink()
        return jobs

    def ask(self) -> list[dict]:
        silo = self.start_silo()
        try:
            return [{"command": words, "result": self.result(words)} for words in commands(QUESTIONS)]
        finally:
            silo.kill()
            silo.wait()


def main() -> None:
    dmine, silo, target = (Path(argument).resolve() for argument in sys.argv[1:4])
    with tempfile.TemporaryDirectory(prefix="fixture-") as folder:
        work = Path(folder)
        (work / "inputs").mkdir()
        write_inputs(work / "inputs")
        writer = Writer(str(dmine), str(silo), work)
        jobs = writer.write_store()
        shutil.copytree(writer.store, target / "store")
        shutil.rmtree(writer.store / "jobs")
        answers = writer.ask()

        (target / "inputs").mkdir()
        for name in sorted({word[1:] for words in commands(QUESTIONS) for word in words if word.startswith("@")}):
            shutil.copy(work / "inputs" / name, target / "inputs")
        for name, lines in (("jobs.jsonl", jobs), ("answers.jsonl", answers)):
            (target / name).write_text("".join(json.dumps(line, ensure_ascii=False) + "\n" for line in lines), encoding="utf-8")


if __name__ == "__main__":
    main()
