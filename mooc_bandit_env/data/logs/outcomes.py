"""The reward and propensity columns of a log."""

import numpy as np

from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.data.features.axes import measure
from mooc_bandit_env.data.reading.columns import Column, words_of

_ORDERED = "ordered:WORST,...,BEST (a|b for two that count alike)"


def read_rewards(column: Column, limits: tuple[float, float] | None, notes: list[str]) -> tuple[Floats, str]:
    """Rewards in [0, 1], NaN where missing, and a sentence on how they were scaled."""
    cells = column.found[0]
    if not column.has_order or column.kind == "date":
        raise ValueError(
            f"{cells.at(0)} is no reward; give a column of numbers, "
            f"or order its words with --env columns.{column.name}={_ORDERED}"
        )
    values, reading = measure(column, notes, are_ratings=True)
    known = np.unique(values[~np.isnan(values)])
    if not len(known):
        raise ValueError(f"{cells.table.name}: column {column.name!r} holds no reward; choose another")
    if reading.scale:
        if limits:
            raise ValueError(f"{column.name!r} holds words, so leave --reward-range out")
        return _from_ranks(column, values, known)
    low, high = limits or ((0.0, 1.0) if known[0] >= 0 and known[-1] <= 1 else (known[0], known[-1]))
    if low == high:
        raise ValueError(f"every {column.name!r} is {low:g}; give its scale with --reward-range LOW,HIGH")
    if (outside := (values < low) | (values > high)).any():
        raise ValueError(f"{cells.at(int(outside.argmax()))} is outside --reward-range {low:g},{high:g}")
    if not column.rule and {"cost", "loss", "error"} & set(words_of(column.name)):
        notes.append(
            f"a high {column.name!r} counts as good; if a low one is, set columns.{column.name}=reversed"
        )
    if reading.kind == "reversed":
        low, high = high, low
    return np.abs((values - low) / (high - low)), f"{column.name}: {low:g} counts as 0 and {high:g} as 1"


def _from_ranks(column: Column, ranks: Floats, known: Floats) -> tuple[Floats, str]:
    scale = column.scale or {}
    if (column.rule and column.rule.order) or len(known) == 1:
        known = np.arange(max(scale.values()) + 1.0)
    worst, best = (
        " or ".join([word for word in column.uses if scale.get(word) == rank] or ["the " + end])
        for rank, end in ((known[0], "lowest"), (known[-1], "highest"))
    )
    rewards = np.interp(ranks, known, np.linspace(0, 1, len(known)))
    return rewards, f"{column.name}: {worst} counts as 0 and {best} as 1"


def read_propensities(column: Column, notes: list[str]) -> Floats:
    """The chance with which each row's course was offered."""
    is_number = column.has_order and column.kind not in ("ordered", "date")
    values = measure(column, notes)[0] if is_number else np.full(len(column.tables[0]), np.nan)
    if (wrong := ~((values >= 1e-12) & (values <= 1))).any():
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
