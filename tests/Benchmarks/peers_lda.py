"""Topic models; quality is how closely the planted topics are recovered."""

from importlib.metadata import version

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_matrix
from sklearn.feature_extraction.text import CountVectorizer

from trial import Figures, Trial


def word_counts(trial: Trial) -> csr_matrix:
    with trial.phase("load"):
        words = (trial.data / "vocabulary.txt").read_text(encoding="utf-8").split()
        texts = (doc["text"] for doc in trial.records("docs.jsonl"))
        return CountVectorizer(vocabulary=words, analyzer=str.split).transform(texts)


def score(trial: Trial, weights: np.ndarray) -> Figures:
    """Hellinger distances (0 is equal, 1 is disjoint) under the best one-to-one matching of topics."""
    planted, learnt = np.load(trial.data / "topics.npy"), weights / weights.sum(axis=1, keepdims=True)
    distances = np.sqrt(np.clip(1 - np.sqrt(planted) @ np.sqrt(learnt).T, 0, None))
    matched = distances[linear_sum_assignment(distances)]
    return {"mean_hellinger": round(float(matched.mean()), 4), "topics_recovered": int((matched < 0.25).sum())}


def sklearn_lda(trial: Trial) -> Figures:
    from joblib import parallel_config
    from sklearn.decomposition import LatentDirichletAllocation

    counts, params = word_counts(trial), trial.params
    model = LatentDirichletAllocation(
        params["topics"],
        doc_topic_prior=params["alpha"],
        topic_word_prior=params["eta"],
        max_iter=params["passes"],
        n_jobs=trial.threads,
        random_state=1,
    )
    # This backend ends its workers after each call, so their CPU time is counted.
    with trial.phase("compute"), parallel_config(backend="multiprocessing"):
        model.fit(counts)
    return {"version": version("scikit-learn")} | score(trial, model.components_)


def gensim_lda(trial: Trial) -> Figures:
    from gensim.matutils import Sparse2Corpus
    from gensim.models import LdaModel

    counts, params = word_counts(trial), trial.params
    with trial.phase("load"):
        corpus = list(Sparse2Corpus(counts, documents_columns=False))
        words = {column: str(column) for column in range(counts.shape[1])}
    with trial.phase("compute"):
        model = LdaModel(
            corpus,
            params["topics"],
            words,
            passes=params["passes"],
            alpha=params["alpha"],
            eta=params["eta"],
            eval_every=None,
            random_state=1,
        )
    return {"version": version("gensim"), "threads": 1} | score(trial, model.get_topics())


PEERS = {"lda": {"sklearn": sklearn_lda, "gensim": gensim_lda}}
