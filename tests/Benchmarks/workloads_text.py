"""Documents for the duplicate and topic contests, as JSON Lines."""

import itertools
from collections.abc import Iterator

import numpy as np

from generating import Order, Params, write_json_lines, zipf_weights
from shingles import jaccard, shingle_set

TO_CYRILLIC = {ord("a") + letter: 0x430 + letter for letter in range(26)}


def vocabulary(order: Order, size: int) -> np.ndarray:
    """Distinct lower-case words; the earlier (more frequent) ones are shorter."""
    words: dict[str, None] = {}
    while len(words) < size:
        length = 3 + int(np.log10(len(words) + 1)) + order.rng.integers(2)
        words[order.rng.integers(ord("a"), ord("z") + 1, length, dtype=np.uint8).tobytes().decode()] = None
    return np.array([word.translate(TO_CYRILLIC) if order.shape == "non-ascii" else word for word in words], dtype=object)


def document_length(order: Order, least: int, most: int) -> int:
    """Skewed lengths are log-normal with about the same mean; a few are hundreds of times it."""
    if order.shape == "skewed":
        return 20 + int((least + most) / 7 * order.rng.lognormal(0, 1.5))
    return order.widened(int(order.rng.integers(least, most)))


def dedup(order: Order) -> Params:
    """5% of the documents have one to three edited copies; 2.5% are copies of one text."""
    rng, shingle_words = order.rng, 5
    words = vocabulary(order, 50_000)
    cumulative = np.cumsum(zipf_weights(len(words), 1.0))

    def draw_words(count: int) -> np.ndarray:
        return words[np.searchsorted(cumulative[:-1], rng.random(count))]

    def new_document() -> np.ndarray:
        return draw_words(document_length(order, 110, 330))

    def edited(source: np.ndarray) -> np.ndarray:
        target = rng.uniform(0.5, 1.0)
        edits = round(len(source) * (1 - target) / (1 + target) / shingle_words)
        copy = source.copy()
        copy[rng.choice(len(source), edits, replace=False)] = draw_words(edits)
        return copy

    truth: list[dict] = []

    def documents() -> Iterator[dict]:
        first, repeated = 0, ""
        for rows in order.chunks():
            unused_ids = iter((first + rng.permutation(rows)).tolist())
            identical_ids = sorted(itertools.islice(unused_ids, rows // 40))
            repeated = repeated or " ".join(new_document())
            texts = dict.fromkeys(identical_ids, repeated)
            truth.append({"ids": identical_ids, "identical": True})
            for _ in range(rows // 20):
                source = new_document()
                versions = [source] + [edited(source) for _ in range(rng.integers(1, 4))]
                group = {next(unused_ids): " ".join(version) for version in versions}
                sets = {doc_id: shingle_set(text, shingle_words) for doc_id, text in group.items()}
                pairs = [[a, b, jaccard(sets[a], sets[b])] for a, b in itertools.combinations(sorted(group), 2)]
                truth.append({"ids": sorted(group), "pairs": pairs})
                texts.update(group)
            texts.update((doc_id, " ".join(new_document())) for doc_id in unused_ids)
            yield from ({"id": i, "text": texts[i]} for i in range(first, first + rows))
            first += rows

    write_json_lines(order.out / "docs.jsonl", documents())
    write_json_lines(order.out / "truth.jsonl", truth)
    return {"shingle_words": shingle_words, "permutations": 128, "threshold": 0.8}


def lda(order: Order) -> Params:
    rng, topic_count, alpha, tokens = order.rng, 20, 0.1, 0
    words = vocabulary(order, order.widened(5_000))
    topics = rng.dirichlet(0.05 * len(words) * zipf_weights(len(words), 0.7), topic_count)

    def texts() -> Iterator[str]:
        nonlocal tokens
        for rows in order.chunks():
            for mixture in rng.dirichlet(np.full(topic_count, alpha), rows):
                drawn = rng.choice(words, document_length(order, 50, 250), p=mixture @ topics)
                tokens += len(drawn)
                yield " ".join(drawn)

    write_json_lines(order.out / "docs.jsonl", ({"id": i, "text": text} for i, text in enumerate(texts())))
    (order.out / "vocabulary.txt").write_text("\n".join(words) + "\n", encoding="utf-8")
    np.save(order.out / "topics.npy", topics.astype(np.float32))
    return {"topics": topic_count, "alpha": alpha, "eta": 0.05, "passes": 10, "tokens": tokens}
