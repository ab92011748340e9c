"""The reward and propensity columns of a log."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.data.features.axes import Reading, measure
from mooc_bandit_env.data.reading.columns import Column, words_of

_ORDERED = "ordered:WORST,...,BEST (a|b for two that count alike)"


@dataclass(frozen=True)
class RewardScale:
    """The outcomes that count as 0 and as 1. For a cost, ``worst`` is the higher of the two."""

    worst: float = 0.0
    best: float = 1.0
    words: Mapping[str, float] = field(default_factory=dict)
    """The reward in [0, 1] of each word, where outcomes are words."""
    description: str = ""
    unit: str = ""
    """The unit in which the first log wrote its outcomes, such as minutes. Later logs are converted to it."""

    @property
    def limits(self) -> tuple[float, float]:
        return min(self.worst, self.best), max(self.worst, self.best)

    def reward(self, outcome: Any) -> Any:
        """Return an outcome, or an array of them, scaled to [0, 1]."""
        return abs((outcome - self.worst) / (self.best - self.worst))

    def outcome(self, reward: Any) -> Any:
        """Return a reward, or an array of them, in the units of the outcomes."""
        return self.worst + reward * (self.best - self.worst)


def read_rewards(
    column: Column, limits: tuple[float, float] | None, notes: list[str], fixed: RewardScale | None = None
) -> tuple[Floats, RewardScale]:
    """Rewards in [0, 1], NaN where missing, and their scale: the one that earlier logs ``fixed``, if any."""
    cells = column.found[0]
    if fixed and fixed.words and not column.rule and column.uses.keys() <= fixed.words.keys():
        rewards = np.array([fixed.words.get(text, np.nan) for text in cells.texts])
        if not np.isnan(rewards[cells.present]).any():
            return rewards[cells.codes], fixed
    if not column.has_order or column.kind == "date":
        raise ValueError(
            f"{cells.at(0)} is no reward; give a column of numbers, "
            f"or order its words with --env columns.{column.name}={_ORDERED}"
        )
    earlier = Reading(column.kind, unit=fixed.unit) if fixed and fixed.unit and not column.scale else None
    values, reading = measure(column, notes, earlier, are_ratings=True)
    limits = fixed.limits if fixed else limits
    if reading.unit == "%" and limits and limits[1] == 100:
        values = 100 * values
    known = np.unique(values[~np.isnan(values)])
    if not len(known):
        raise ValueError(f"{cells.table.name}: column {column.name!r} holds no reward; choose another")
    if reading.scale:
        if limits and not (fixed and (fixed.worst, fixed.best) == (0, 1)):
            raise ValueError(f"{column.name!r} holds words, so leave --reward-range out")
        rewards, scale = _from_ranks(column, values, known)
        return rewards, _with_words(fixed, scale, column.name) if fixed else scale
    low, high = limits or ((0.0, 1.0) if known[0] >= 0 and known[-1] <= 1 else (known[0], known[-1]))
    if low == high:
        raise ValueError(f"every {column.name!r} is {low:g}; give its scale with --reward-range LOW,HIGH")
    if (outside := (values < low) | (values > high)).any():
        raise ValueError(f"{cells.at(int(outside.argmax()))} is outside --reward-range {low:g},{high:g}")
    if not column.rule and not fixed and {"cost", "loss", "error"} & set(words_of(column.name)):
        notes.append(
            f"a high {column.name!r} counts as good; if a low one is, set columns.{column.name}=reversed"
        )
    if reading.kind == "reversed":
        low, high = high, low
        if fixed and fixed.worst < fixed.best:
            raise ValueError(
                f"a low {column.name!r} is good, but so far a high reward was; give --reward-range with the "
                f"worst first, as in ({low:g}, {high:g})"
            )
    description = f"{column.name}: {low:g} counts as 0 and {high:g} as 1"
    scale = fixed or RewardScale(float(low), float(high), description=description)
    return scale.reward(values), replace(scale, unit=reading.unit.removeprefix("%"))


def _from_ranks(column: Column, ranks: Floats, known: Floats) -> tuple[Floats, RewardScale]:
    scale, steps = column.scale or {}, known
    if (column.rule and column.rule.order) or len(known) == 1:
        steps = np.arange(max(scale.values()) + 1.0)
    worst, best = (
        " or ".join([word for word in column.uses if scale.get(word) == rank] or ["the " + end])
        for rank, end in ((steps[0], "lowest"), (steps[-1], "highest"))
    )
    places = np.linspace(0, 1, len(steps))
    words = {word: float(np.interp(rank, steps, places)) for word, rank in scale.items() if rank in steps}
    description = f"{column.name}: {worst} counts as 0 and {best} as 1"
    return np.interp(ranks, steps, places), RewardScale(words=words, description=description)


def _with_words(fixed: RewardScale, found: RewardScale, name: str) -> RewardScale:
    """A log's words are spread evenly over [0, 1], so one with more of them could give some another worth."""
    for word in (word for word, reward in found.words.items() if fixed.words.get(word, reward) != reward):
        raise ValueError(
            f"{word!r} has counted as {fixed.words[word]:.2g}, and in this log it would be "
            f"{found.words[word]:.2g}; give every log the same order, with columns.{name}={_ORDERED}"
        )
    return replace(fixed, words={**fixed.words, **found.words})


def read_propensities(column: Column, notes: list[str], *, may_lack: bool = False) -> Floats:
    """The chance with which each row's course was offered. If a row ``may_lack`` it, that gives NaN."""
    is_number = column.has_order and column.kind not in ("ordered", "date")
    values = np.full(len(column.tables[0]), np.nan)
    if is_number:
        values, reading = measure(column, notes)
        if re.fullmatch(r"/\d+", reading.unit):  # The reader takes 1/40 for one mark out of 40.
            is_fraction = column.found[0].raw.str.contains(r"/| [a-z]").fill_null(False).to_numpy()
            values = np.where(is_fraction, values / int(reading.unit[1:]), values)
    wrong = ~((values >= 1e-12) & (values <= 1))
    if may_lack:
        wrong &= column.found[0].present[column.found[0].codes]
    if wrong.any():
        raise ValueError(
            f"{column.found[0].at(int(wrong.argmax()))} is not a propensity; "
            "each row needs a chance above 0 and at most 1"
        )
    return values


def noise_of(rewards: Floats) -> str:
    """The environment's noise that pays rewards most like these."""
    if np.isin(rewards, (0, 1)).all():
        return "bernoulli"
    return "stars" if np.allclose(4 * rewards, np.round(4 * rewards)) else "uniform"
