"""Vowpal Wabbit's logs of contextual bandits: ``action:cost:probability | features``.

In the form with a line for each action, an action is named by its features.
"""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import polars as pl

from mooc_bandit_env.data.reading.options import ReadOptions
from mooc_bandit_env.data.reading.sparse import MOST_CELLS
from mooc_bandit_env.data.reading.table import TextTable, check_size

ROLES = {"course": "action", "reward": "cost", "propensity": "probability"}
_NUMBER = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_LABEL = re.compile(rf"(?<!\S)([^\s:|]+):({_NUMBER}):({_NUMBER})(?!\S)")
_VALUED = re.compile(rf"(.+):({_NUMBER})")

Features = dict[tuple[str, str], str]


def is_vowpal(data: bytes) -> bool:
    """Whether every line of the text's start is labels and then a bar, with a full label among them."""
    lines = [
        line
        for line in (data[: 2**16] + b"\n" * (len(data) < 2**16)).decode(errors="ignore").split("\n")[:-1]
        if line.strip()
    ]
    starts = [line.partition("|")[0] for line in lines]
    # A table with bars and no header may start with times such as 10:30:00.
    chances = [_float(label[3]) for start in starts if (label := _LABEL.search(start))]
    return (
        all("|" in line for line in lines)
        and bool(chances)
        and 2 * sum(0 < p <= 1 for p in chances) > len(chances)
        and not any("," in start for start in starts)
    )


def read_vowpal(name: str, data: bytes, options: ReadOptions, notes: list[str]) -> TextTable:
    """The columns action, cost and probability, and one for each feature."""
    check_size(name, data.count(b"\n\n") if b"\n\nshared" in data else data.count(b"\n") - 1, 0)
    rows, labels, cells, keys, spelt = [], [], [], dict[tuple[str, str], None](), set[tuple[str, str]]()
    for row, label, text in _examples(name, data.decode()):
        if row not in options.skip_rows:
            rows.append(row)
            labels.append(label)
            cells.append(_features(text, spelt))
            keys |= dict.fromkeys(cells[-1])
            check_size(name, len(rows), len(keys))
    if len(rows) * len(keys) > MOST_CELLS:
        raise ValueError(f"{name} has more than {MOST_CELLS:,} rows times features; give a part of it")
    columns = {role: [label[place] for label in labels] for place, role in enumerate(ROLES.values())}
    uses = Counter([*columns, *(feature for _, feature in keys)])
    for key in keys:
        # What a line leaves out is 0 to Vowpal Wabbit.
        absent = None if key in spelt else "0"
        columns[key[1] if uses[key[1]] == 1 else "^".join(key)] = [row.get(key, absent) for row in cells]
    notes.append(f"{name}: read as a log of Vowpal Wabbit, in which a low cost is good")
    frame = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
    return TextTable(name, frame, np.array(rows), options, frozenset(columns), roles=ROLES)


def _examples(name: str, text: str) -> Iterator[tuple[int, tuple[str | None, ...], str]]:
    """Each example's row, its label, and the text of its student's features."""
    lines = text.split("\n")
    has_blocks = any(line.startswith("shared") for line in lines[:100]) or _has_blocks(text)
    shared = ""
    for row, line in enumerate(lines, 1):
        start, bar, features = line.partition("|")
        label = _LABEL.search(start)
        if line.strip() and not bar:
            raise ValueError(f"{name}, row {row}: no | before the features; correct or remove the line")
        if not bar or start.split()[:1] == ["shared"]:
            shared = features
        elif not has_blocks:
            yield row, label.groups() if label else (None,) * 3, features
        elif label:
            yield row, (" ".join(features.split()) or label[1], label[2], label[3]), shared


def _has_blocks(text: str) -> bool:
    blocks = re.split(r"\n\s*\n", text[: 2**16].strip())[:-1]
    return bool(blocks) and all("\n" in block and len(_LABEL.findall(block)) <= 1 for block in blocks)


def _features(text: str, spelt: set[tuple[str, str]]) -> Features:
    """Values by namespace and name. ``spelt`` collects the features that are written as name=word."""
    found: Features = {}
    for part in text.split("|"):
        space, *words = re.split(r"\s+", part.rstrip())
        space = space.partition(":")[0]
        for word in words:
            feature, value = valued.groups() if (valued := _VALUED.fullmatch(word)) else (word, "1")
            if "=" in feature[1:-1] and _float(value) == 1:
                feature, _, value = feature.partition("=")
                spelt.add((space, feature))
            found[space, feature] = (
                f"{found[space, feature]};{value}"
                if (space, feature) in found and (space, feature) in spelt
                else value
            )
    return found


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan
