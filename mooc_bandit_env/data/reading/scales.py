"""Words that have an order of their own, such as beginner, intermediate, advanced."""

import re
from collections.abc import Iterable, Mapping

# From low to high; words of one entry mean the same. Courses for all levels suit beginners too,
# so they lie next to them.
_YES_NO = "no|n|false|f|falsch|faux|nein|non", "yes|y|true|t|wahr|vrai|ja|oui|sí"
_SCALES = (
    (
        "beginner|beginners|introductory|introduction|intro|basic|novice|elementary|foundation|foundational"
        "|entry|easy|débutant|principiante|básico|anfänger|iniciante",
        "all|mixed|any|general|tous niveaux|todos los niveles",
        "intermediate|medium|moderate|intermédiaire|intermedio|intermediário|mittel|mittelstufe",
        "advanced|hard|difficult|avancé|avanzado|avançado|fortgeschritten",
        "expert|very hard",
    ),
    _YES_NO,
    ("fail|failed", "pass|passed"),
    ("very low", "low", "medium|moderate|mid|average", "high", "very high"),
    ("very short", "short", "medium", "long", "very long"),
    ("very small", "small", "medium", "large", "very large"),
    ("very poor|terrible", "poor|bad", "fair|average|ok", "good", "very good", "excellent"),
    ("strongly disagree", "disagree", "neutral", "agree", "strongly agree"),
    ("never", "rarely", "sometimes", "often", "always"),
    ("a1", "a2", "b1", "b2", "c1", "c2"),
    (
        "primary|primary school|less than secondary|less than high school",
        "secondary|secondary school|high school",
        "associate",
        "bachelor|bachelors|bachelor's|undergraduate",
        "master|masters|master's|graduate|postgraduate",
        "doctorate|doctoral|phd",
    ),
)
_PADDING = re.compile(r"^\d ?[-.:)] ?|[- ]?\b(levels?|degree)\b ?")


def ranks_of(order: Iterable[str]) -> dict[str, int]:
    """The rank of each word of an order whose entries may be ``word|synonym``."""
    return {word.strip(): rank for rank, words in enumerate(order) for word in words.split("|")}


YES_NO = ranks_of(_YES_NO)


def rank_in(scale: Mapping[str, int], text: str) -> int | None:
    """The rank of a folded text, with or without padding as in ``1 - beginner level``."""
    return scale.get(text, scale.get(_PADDING.sub("", text)))


def known_scale(uses: Mapping[str, int]) -> dict[str, int] | None:
    """The scale that covers most cells, given the number of cells of each text, if one nearly covers all."""

    def covered(scale: Mapping[str, int]) -> int:
        return sum(cells for text, cells in uses.items() if rank_in(scale, text) is not None)

    if not 0 < len(uses) <= 40:
        return None
    best = max(map(ranks_of, _SCALES), key=covered)
    ranks = {rank_in(best, text) for text in uses}
    # One lone word, such as the F of F and M, does not show a scale.
    shown = len(ranks - {None}) > 1 or None not in ranks
    return best if shown and covered(best) >= 0.8 * sum(uses.values()) else None
