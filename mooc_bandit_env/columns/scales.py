"""Words that have an order of their own, such as beginner, intermediate, advanced."""

import re
from collections.abc import Iterable, Mapping

# From low to high; words of one entry mean the same. Courses for all levels suit beginners too,
# so they lie next to them.
_YES_NO = "no|n|false|f|falsch|faux|nein|non", "yes|y|true|t|wahr|vrai|ja|oui|sí"
_SCALES = (
    (
        "none",
        "beginner|beginners|introductory|introduction|intro|basic|novice|elementary|foundation|foundational"
        "|entry|easy|débutant|principiante|básico|anfänger|iniciante",
        "all|mixed|any|general|tous niveaux|todos los niveles",
        "intermediate|medium|moderate|intermédiaire|intermedio|intermediário|mittel|mittelstufe",
        "advanced|hard|difficult|avancé|avanzado|avançado|fortgeschritten",
        "expert|very hard",
    ),
    _YES_NO,
    ("fail|failed", "pass|passed"),
    ("none", "very low", "low", "medium|moderate|mid|average", "high", "very high"),
    ("very short", "short", "medium", "long", "very long"),
    ("very small", "small", "medium", "large", "very large"),
    ("very poor|terrible", "poor|bad", "fair|average|ok", "good", "very good", "excellent"),
    ("strongly disagree", "disagree", "neutral", "agree", "strongly agree"),
    ("never", "rarely", "sometimes", "often", "always"),
    ("a1", "a2", "b1", "b2", "c1", "c2"),
    (
        "none",
        "primary|primary school|less than secondary|less than high school",
        "secondary|secondary school|high school",
        "associate",
        "bachelor|bachelors|bachelor's|undergraduate",
        "master|masters|master's|graduate|postgraduate",
        "doctorate|doctoral|phd",
    ),
)
_SHADES = {"basic", "novice", "elementary", "foundation", "foundational", "entry", "easy", "general", "hard"}
_SHADES |= {"graduate", "postgraduate", "bad", "fair", "ok", "moderate"}
"""Each may stand in for the others of its entry, but means a step of its own where it stands beside them."""
NO_ANSWER = re.compile(
    r"(i |i'd |i would )?(prefer|rather|do) not .*|(i )?(don.t|can.t|cannot) .*|declined?( .*)?|others?"
    r"|no (answer|response|opinion|data|idea)|not (sure|stated|given|known|applicable|specified|disclosed)"
    r"|un(sure|specified|disclosed|rated)|refused|keine angabe|sonstiges?|autre|otro"
)
_PADDING = re.compile(r"^\d ?[-.:)] ?|[- ]?\b(levels?|degree)\b ?")


def ranks_of(order: Iterable[str]) -> dict[str, int]:
    """The rank of each word of an order whose entries may be ``word|synonym``."""
    return {word.strip(): rank for rank, words in enumerate(order) for word in words.split("|")}


YES_NO = ranks_of(_YES_NO)
FLAGS = YES_NO | {"0": 0, "1": 1}


def rank_in(scale: Mapping[str, float], text: str) -> float | None:
    """The rank of a folded text, with or without padding as in ``1 - beginner level``."""
    return scale.get(text, scale.get(_PADDING.sub("", text)))


def known_scale(uses: Mapping[str, int]) -> Mapping[str, float] | None:
    """The scale that has all the words of a column, given the cells of each. A few may be no answer."""
    answers = [text for text in uses if not NO_ANSWER.fullmatch(text)]
    if not 0 < len(answers) <= 40 or sum(uses[text] for text in answers) < 0.8 * sum(uses.values()):
        return None
    for scale in map(ranks_of, _SCALES):
        words = {_PADDING.sub("", text) for text in answers}
        ranks = [scale.get(word) for word in words]
        # Words of one rank alone, such as F and N, show no scale.
        if None not in ranks and (len(set(ranks)) > 1 or len(uses) == 1):
            shades = sorted(word for word in words & _SHADES if ranks.count(scale[word]) > 1)
            return scale | {word: scale[word] + place / 100 for place, word in enumerate(shades, 1)}
    return None
