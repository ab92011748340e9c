"""The reward and propensity columns of a log."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mooc_agents.logs.request import LogRequest
from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns import Column, ValueFormat, measure
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.tables import TableError, words_of

_COSTS = {"cost", "costs", "loss", "losses", "error", "errors"}
_ORDERED = "ordered:WORST,...,BEST (a|b for two that count alike)"
_FAR = 3
"""An outlier is so many times as far from the other rewards as those are wide."""
WIDEN = "widen the range with recommender.reward_range = (worst, best)"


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


def reward_scale(reward_range: Any, option: str = "reward_range") -> RewardScale:
    """The scale of a user's ``reward_range``."""
    try:
        worst, best = map(float, reward_range.split(",") if isinstance(reward_range, str) else reward_range)
    except (TypeError, ValueError):
        worst = best = np.nan
    if not 0 < abs(best - worst) < np.inf:
        raise TableError(f"{option} must be the worst and the best reward, such as 1,5, got {reward_range!r}")
    return RewardScale(worst, best)


def read_rewards(
    column: Column, fixed: RewardScale | None, request: LogRequest
) -> tuple[Floats, RewardScale]:
    """Rewards in [0, 1], NaN where missing, and their scale: the one that is ``fixed``, if any."""
    cells, option = column.cells, f"columns.{column.name}"
    limits = request.option("reward_range")
    column.honour("number", "linear", "reversed", "ordered")
    if fixed and fixed.words and not column.rule and column.uses.keys() <= fixed.words.keys():
        rewards = np.array([fixed.words.get(text, np.nan) for text in cells.texts])
        if not np.isnan(rewards[cells.present]).any():
            return rewards[cells.codes], fixed
    if not column.has_order or column.kind == "date":
        raise TableError(
            cells.at(0),
            f"is no reward; give a column of numbers, or order its words with {option}={_ORDERED}",
        )
    if not column.rule and not fixed and _COSTS & set(words_of(column.name)):
        raise cells.table.error(
            f"a low {column.name!r} may be the good one. If it is, set {option}=reversed and otherwise "
            f"{option}={column.kind}"
        )
    earlier = ValueFormat(column.kind, unit=fixed.unit) if fixed and fixed.unit and not column.scale else None
    values, form = measure(column, earlier, are_ratings=True, has_range=fixed is not None)
    values = 100 * values if form.unit == "%" and fixed and fixed.limits[1] == 100 else values
    known, gaps = np.unique(values[~np.isnan(values)]), int(np.isnan(values).sum())
    if not len(known):
        raise cells.table.error(f"column {column.name!r} holds no reward; choose another")
    if len(known) == 1 and gaps > max(1, len(values) / 10) and not column.rule:
        kind = "ordered" if form.scale else "number"
        raise TableError(
            cells.at(np.isnan(values).argmax()),
            f"could be a failure or an unknown reward ({counted(gaps, 'cell')}), since all others are equal; "
            f"write the failures out, or skip those rows with {option}={kind}",
        )
    if form.scale:
        if fixed and (fixed.worst, fixed.best) != (0, 1):
            raise TableError(f"{column.name!r} holds words, so leave out {limits}")
        rewards, scale = _from_ranks(column, values, known)
        return rewards, _with_words(fixed, scale, column.name) if fixed else scale
    scale = fixed or _scale_of(column, values, limits)
    low, high = scale.limits
    if (outside := (values < low) | (values > high)).any():
        remedy = f"give another {limits}" if request.has_flags else WIDEN
        raise TableError(
            cells.at(outside.argmax()), f"is outside {low:g} to {high:g}; correct it, or {remedy}"
        )
    if form.kind == "reversed" and scale.worst < scale.best:
        if not request.reward_range:
            raise TableError(
                f"a low {column.name!r} is good, but so far a high reward was; make the recommender with "
                f"reward_range=({high:g}, {low:g})"
            )
        scale = RewardScale(high, low)
    description = f"{column.name}: {scale.worst:g} counts as 0 and {scale.best:g} as 1"
    return scale.reward(values), replace(scale, description=description, unit=form.unit.removeprefix("%"))


def _scale_of(column: Column, values: Floats, limits: str) -> RewardScale:
    known, uses = np.unique(values[~np.isnan(values)], return_counts=True)
    is_flag = known.tolist() == [-1, 0, 1]
    if is_flag and (uses[0] < uses.sum() / 50 or "click" in column.name.lower()):
        raise _far_from_the_others(column, values == -1, limits)
    for sign in (1, -1):
        ranked, beyond = (sign * known)[::sign], uses.sum() - uses[::sign].cumsum()
        is_apart = (np.diff(ranked) > _FAR * (ranked - ranked[0])[:-1]) & (beyond[:-1] < uses.sum() / 10)
        # Beside just one other value, a rare one is a success.
        for last in np.flatnonzero(is_apart[1:])[:1] + 1:
            raise _far_from_the_others(column, values == sign * ranked[last + 1], limits)
    low, high = (0.0, 1.0) if known[0] >= 0 and known[-1] <= 1 else known[[0, -1]].tolist()
    if low == high:
        raise TableError(f"every {column.name!r} is {low:g}; give its scale with {limits}")
    return RewardScale(high, low) if column.kind == "reversed" else RewardScale(low, high)


def _far_from_the_others(column: Column, rows: NDArray[np.bool_], limits: str) -> TableError:
    return TableError(
        column.cells.at(rows.argmax()),
        "lies apart from the other rewards, and would set their scale. Correct it, or name it in "
        f"read.missing. If it counts as it stands, give the worst and the best reward as {limits}",
    )


def _from_ranks(column: Column, ranks: Floats, known: Floats) -> tuple[Floats, RewardScale]:
    scale, steps = column.scale or {}, known
    if (column.rule and column.rule.order) or len(known) == 1:
        steps = np.arange(
            float(min(scale.values()) + ("none" in scale and not column.rule and known[0] > 0)),
            max(scale.values()) + 1,
        )
    worst, best = (
        " or ".join([word for word in column.uses if scale.get(word) == rank] or ["the " + end])
        for rank, end in ((steps[0], "lowest"), (steps[-1], "highest"))
    )
    shares = np.linspace(0, 1, len(steps))
    if column.kind == "reversed":
        shares, worst, best = 1 - shares, best, worst
    words = {word: float(np.interp(rank, steps, shares)) for word, rank in scale.items() if rank in steps}
    description = f"{column.name}: {worst} counts as 0 and {best} as 1"
    return np.interp(ranks, steps, shares), RewardScale(words=words, description=description)


def _with_words(fixed: RewardScale, found: RewardScale, name: str) -> RewardScale:
    """A log's words are spread evenly over [0, 1], so one with more of them could give some another worth."""
    for word in (word for word, reward in found.words.items() if fixed.words.get(word, reward) != reward):
        raise TableError(
            f"{word!r} has counted as {fixed.words[word]:.2g}, and in this log it would be "
            f"{found.words[word]:.2g}; give every log the same order, with columns.{name}={_ORDERED}"
        )
    return replace(fixed, words={**fixed.words, **found.words})


def read_propensities(column: Column) -> Floats:
    """The chance with which each row's course was offered, or NaN for an empty cell."""
    cells, values = column.cells, np.full(len(column.tables[0]), np.nan)
    column.honour("number")
    if column.kind == "number":
        values, form = measure(column, ValueFormat("number", lenient=True))
        if re.fullmatch(r"/\d+", form.unit):  # The reader takes 1/40 for one mark out of 40.
            is_fraction = cells.raw.str.contains(r"/| [a-z]").fill_null(False).to_numpy()
            values = np.where(is_fraction, values / int(form.unit[1:]), values)
    wrong = ~((values >= 1e-12) & (values <= 1))
    for row in np.flatnonzero(wrong & cells.present[cells.codes] if wrong.any() else wrong):
        raise TableError(cells.at(row), "is not a propensity; each row needs a chance above 0 and at most 1")
    return values
