"""Text as numbers, with no model: TF-IDF, projected at random.

Texts that share rare words have a high cosine. A word's direction is its hash, read as signs, and its weights
are whole numbers. So no sum is rounded, and every machine gets the same vectors.
"""

import hashlib
import re
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from mooc_bandit_env.compiled import Singles

WIDTH = 256
_WEIGHT_STEPS = 64
_WORD = re.compile(r"[^\W_]{2,}")
_STOP_WORDS = re.compile(
    "about|after|all|also|an|and|any|are|as|at|be|been|but|by|can|do|does|for|from|had|has|have|he|her|his|how|"
    "if|in|into|is|it|its|may|more|no|not|of|on|one|or|other|out|she|so|some|someone|something|such|than|that|"
    "the|their|them|then|there|these|they|this|to|up|was|we|were|what|when|where|which|who|will|with|you|your"
)


def embed_texts(texts: Sequence[str]) -> Singles:
    """A vector of length 1 for each text, or of zeros if it has no word. Rarity is judged among ``texts``."""
    vocabulary: dict[str, int] = {}
    rows = [[vocabulary.setdefault(word, len(vocabulary)) for word in _words(text)] for text in texts]
    cells = np.array([word for row in rows for word in row], np.int64), np.cumsum([0, *map(len, rows)])
    weights = csr_array((np.ones(len(cells[0])), *cells), shape=(len(texts), len(vocabulary)))
    weights.sum_duplicates()
    rarity = 1 + np.log((1 + len(texts)) / (1 + np.bincount(weights.indices)))
    weights.data = np.round(_WEIGHT_STEPS * (1 + np.log(weights.data)) * rarity[weights.indices])
    hashes = b"".join(hashlib.blake2b(word.encode(), digest_size=WIDTH // 8).digest() for word in vocabulary)
    signs = 2 * np.unpackbits(np.frombuffer(hashes, np.uint8)).view(np.int8).reshape(-1, WIDTH) - 1
    sums = weights.astype(np.int32) @ signs
    lengths = np.sqrt(np.einsum("ij,ij->i", sums, sums, dtype=np.int64).clip(1))
    return np.asarray(sums / lengths[:, None], np.float32)


def _words(text: str) -> list[str]:
    return [word for word in _WORD.findall(text.casefold()) if not _STOP_WORDS.fullmatch(word)]
