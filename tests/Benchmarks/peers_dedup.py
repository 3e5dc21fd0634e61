"""Near-duplicate pairs, end to end from the JSON Lines file; reading counts as compute time."""

from collections.abc import Iterable
from functools import cache, partial
from importlib.metadata import version
from itertools import islice
from multiprocessing import Pool

from shingles import jaccard, shingle_set
from spark_session import local_spark
from trial import Figures, Trial

Pair = tuple[int, int]


def score(trial: Trial, pairs: Iterable[Pair]) -> Figures:
    """The identical copies are scored apart: their pairs would swamp all the others."""
    groups = list(trial.records("truth.jsonl"))
    copies = {doc_id for group in groups if group.get("identical") for doc_id in group["ids"]}
    expected = {(a, b) for group in groups for a, b, similarity in group.get("pairs", ()) if similarity >= trial.params["threshold"]}
    found: set[Pair] = set()
    matched_copies: set[int] = set()
    for a, b in pairs:
        if a in copies and b in copies:
            matched_copies.update((a, b))
        else:
            found.add((min(a, b), max(a, b)))
    correct = len(found & expected)
    return {
        "true_pairs": len(expected),
        "recall": round(correct / len(expected), 4),
        "precision": round(correct / max(1, len(found)), 4),
        "copies_recall": len(matched_copies) / len(copies),
    }


def sign_batch(texts: list[str], width: int, permutations: int) -> list:
    from datasketch import LeanMinHash, MinHash

    shingles = ([shingle.encode() for shingle in shingle_set(text, width)] for text in texts)
    return [LeanMinHash(signature) for signature in MinHash.generator(shingles, num_perm=permutations)]


def lsh_candidates(trial: Trial, texts: dict[int, str], bands: tuple[int, int] | None) -> dict[int, list[int]]:
    """Signs on all cores, and maps each document to the earlier ones that share a band with it."""
    from datasketch import MinHashLSH

    permutations = trial.params["permutations"]
    index = MinHashLSH(trial.params["threshold"], permutations, params=bands)
    remaining = iter(texts.values())
    batches = iter(lambda: list(islice(remaining, 1_000)), [])
    sign = partial(sign_batch, width=trial.params["shingle_words"], permutations=permutations)
    candidates = {}
    with Pool(trial.threads) as pool:
        signatures = (signature for batch in pool.imap(sign, batches) for signature in batch)
        for doc_id, signature in zip(texts, signatures):
            candidates[doc_id] = index.query(signature)
            index.insert(doc_id, signature, check_duplication=False)
    return candidates


def datasketch_default(trial: Trial) -> Figures:
    """The library's own choice of bands; every candidate is reported."""
    import datasketch

    with trial.phase("compute"):
        texts = {doc["id"]: doc["text"] for doc in trial.records("docs.jsonl")}
        candidates = lsh_candidates(trial, texts, bands=None)
    return {"version": datasketch.__version__} | score(trial, ((a, b) for a, earlier in candidates.items() for b in earlier))


def datasketch_verified(trial: Trial) -> Figures:
    """Sets exact copies aside, takes 21 bands of 6 rows, and checks each candidate's true similarity."""
    import datasketch

    with trial.phase("compute"):
        ids_by_text: dict[str, list[int]] = {}
        for doc in trial.records("docs.jsonl"):
            ids_by_text.setdefault(doc["text"], []).append(doc["id"])
        texts = {ids[0]: text for text, ids in ids_by_text.items()}
        shingles = cache(lambda doc_id: shingle_set(texts[doc_id], trial.params["shingle_words"]))
        similar = [
            (a, b)
            for a, earlier in lsh_candidates(trial, texts, bands=(21, 6)).items()
            for b in earlier
            if jaccard(shingles(a), shingles(b)) >= trial.params["threshold"]
        ]
    similar += [(first, first) for first, text in texts.items() if len(ids_by_text[text]) > 1]
    pairs = ((x, y) for a, b in similar for x in ids_by_text[texts[a]] for y in ids_by_text[texts[b]] if x != y)
    return {"version": datasketch.__version__} | score(trial, pairs)


def spark_minhash(trial: Trial, *, tables: int) -> Figures:
    """Spark has no bands: one equal hash makes a candidate, whose true distance is then checked."""
    from pyspark.ml.feature import HashingTF, MinHashLSH, NGram, Tokenizer

    with local_spark(trial) as spark, trial.phase("compute"):
        frame = spark.read.schema("id long, text string").json(str(trial.data / "docs.jsonl"))
        for stage in (
            Tokenizer(inputCol="text", outputCol="words"),
            NGram(n=trial.params["shingle_words"], inputCol="words", outputCol="shingles"),
            HashingTF(numFeatures=2**30, binary=True, inputCol="shingles", outputCol="features"),
        ):
            frame = stage.transform(frame)
        frame = frame.select("id", "features")
        model = MinHashLSH(inputCol="features", outputCol="hashes", numHashTables=tables, seed=1).fit(frame)
        signed = model.transform(frame).cache()
        exclusive_distance = 1 - trial.params["threshold"] + 1e-9
        joined = model.approxSimilarityJoin(signed, signed, exclusive_distance)
        pairs = joined.where("datasetA.id < datasetB.id").select("datasetA.id", "datasetB.id").collect()
    return {"version": version("pyspark"), "hash_tables": tables} | score(trial, pairs)


PEERS = {
    "dedup": {
        "datasketch": datasketch_default,
        "datasketch-verified": datasketch_verified,
        "spark": partial(spark_minhash, tables=128),
        "spark-5-tables": partial(spark_minhash, tables=5),
    }
}
