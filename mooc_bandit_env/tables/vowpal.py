"""Vowpal Wabbit's logs of contextual bandits: ``action:cost:probability | features``.

In the form with a line for each action, an action is named by its features.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from mooc_bandit_env.tables.options import Rule
from mooc_bandit_env.tables.sparse import SparseTable
from mooc_bandit_env.tables.table import Table, check_size

_ROLES = {"course": "action", "reward": "cost", "propensity": "probability"}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_LABEL = re.compile(rf"(?<!\S)([^\s:|]+):({_NUMBER}):({_NUMBER})(?!\S)")

Features = dict[tuple[str, str], float | str]
"""Values by namespace and name. A value is text where the feature is written as name=word."""


def is_vowpal(text: str) -> bool:
    """Whether every line of the text's start is labels and then a bar, with a full label among them."""
    lines = [line for line in (text + "\n")[: 2**16].split("\n")[:-1] if line.strip()]
    starts = [line.partition("|")[0] for line in lines]
    # A table with bars and no header may start with times such as 10:30:00.
    chances = [float(label[3]) for start in starts if (label := _LABEL.search(start))]
    is_labelled = 2 * sum(0 < chance <= 1 for chance in chances) > len(chances)
    return is_labelled and all("|" in line for line in lines) and not any("," in start for start in starts)


def read_vowpal(table: Table, text: str) -> Table:
    """The columns action, cost and probability, and one for each feature."""
    check_size(table.name, text.count("\n\n") if "\n\nshared" in text else text.count("\n") - 1, 0)
    lines, cells = list[int](), list[tuple[int, int, str]]()
    places, worded = {("", role): place for place, role in enumerate(_ROLES.values())}, {0, 1, 2}
    for row, (line, label, student) in enumerate(_examples(table, text)):
        lines.append(line)
        cells += [(row, place, part) for place, part in enumerate(label)]
        for (space, name), value in _features(student).items():
            place = places.setdefault((space or " ", name), len(places))
            cells.append((row, place, str(value)))
            worded |= {place} if isinstance(value, str) else set()
        check_size(table.name, row, len(places))
    uses = Counter(name for _, name in places)
    names = [name if uses[name] == 1 or not space else f"{space.strip()}^{name}" for space, name in places]
    # What a line leaves out is 0 to Vowpal Wabbit.
    defaults = [None if place in worded else "0" for place in places.values()]
    table.note("read as a log of Vowpal Wabbit, in which a low cost is good")
    options = replace(table.options, rules=(*table.options.rules, Rule("cost", "reversed")))
    frame = pl.DataFrame(cells, {"row": pl.Int64, "column": pl.Int64, "text": pl.String}, orient="row")
    blank = replace(table, options=options, roles=_ROLES)
    return SparseTable(blank, names, defaults, np.array(lines), frame).filled()


def _examples(table: Table, text: str) -> Iterator[tuple[int, tuple[str, ...], str]]:
    """Each example's line, its label, and the text of its student's features."""
    lines = text.split("\n")
    blocks = re.split(r"\n\s*\n", text[: 2**16].strip())[:-1]
    are_blocks = bool(blocks) and all("\n" in block and len(_LABEL.findall(block)) <= 1 for block in blocks)
    are_blocks, shared = are_blocks or any(line.startswith("shared") for line in lines[:100]), ""
    for number, line in enumerate(lines, 1):
        start, bar, features = line.partition("|")
        labels = _LABEL.findall(start)
        if (
            (line.strip() and not bar)
            or len(labels) > 1
            or start.split()[:1] in (["ccb"], ["slates"], ["ca"])
        ):
            raise table.error(
                "this is no line of Vowpal Wabbit's form action:cost:probability | features, with at most "
                "one label; correct or remove it",
                row=number,
            )
        if not bar or start.split()[:1] == ["shared"]:
            shared = features
        elif not are_blocks:
            yield number, labels[0] if labels else (), features
        elif labels:
            yield number, (" ".join(features.split()) or labels[0][0], *labels[0][1:]), shared


def _features(text: str) -> Features:
    """A namespace's weight multiplies its values, repeats add up, and unnamed features go by their order."""
    found: Features = {}
    for part in text.split("|"):
        head, *words = re.split(r"\s+", part.rstrip())
        space, _, factor = head.partition(":")
        weight, unnamed = float(factor) if re.fullmatch(_NUMBER, factor) else 1.0, 0
        for word in words:
            name, _, written = word.partition(":")
            if not re.fullmatch(_NUMBER, written or "1"):
                name, written = f"{name}={written}", ""
            if not name:
                name, unnamed = f"feature {unnamed + 1}", unnamed + 1
            value = weight * float(written or 1)
            if "=" in name[1:-1] and value == 1:
                name, _, category = name.partition("=")
                earlier = found.get((space, name))
                found[space, name] = category if earlier is None else f"{earlier};{category}"
            else:
                earlier = found.get((space, name), 0.0)
                found[space, name] = f"{earlier};{value}" if isinstance(earlier, str) else earlier + value
    return found
