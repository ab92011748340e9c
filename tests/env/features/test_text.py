import hashlib

import numpy as np
import pytest

from mooc_bandit_env.features import embed_texts

TEXTS = [
    "Python for data science",
    "DATA_science, with Python!",
    "Baking bread",
    "The a",
    "",
    "Übung über Brot",
]


def test_cosines_are_close_to_those_of_scikit_learns_tf_idf():
    text = pytest.importorskip("sklearn.feature_extraction.text")
    generator = np.random.default_rng(0)
    texts = [" ".join(f"word{rank}" for rank in generator.zipf(1.4, 12)) for _ in range(300)]
    exact, vectors = text.TfidfVectorizer(sublinear_tf=True).fit_transform(texts), embed_texts(texts)
    errors = vectors @ vectors.T - (exact @ exact.T).toarray()
    assert errors.std() < 1.1 / np.sqrt(256)  # What a random projection to so many numbers loses.


def test_case_punctuation_and_stop_words_change_nothing_and_no_word_is_zero():
    vectors = embed_texts(TEXTS)
    assert np.array_equal(vectors[0], vectors[1])
    assert np.linalg.norm(vectors, axis=1) == pytest.approx([1, 1, 1, 0, 0, 1])
    assert not embed_texts([""]).any()


def test_every_machine_gets_the_same_bits():
    assert hashlib.sha256(embed_texts(TEXTS).astype("<f4").tobytes()).hexdigest()[:16] == "4db9c202911972f7"
