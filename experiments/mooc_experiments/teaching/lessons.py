"""For each agent: the settings that show it well on the toy world, and its rule in its authors' symbols."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from mooc_agents import TreeAgent
from mooc_agents.registry import BUILT_IN
from mooc_bandit_env.checks import unknown_name


@dataclass(frozen=True)
class Lesson:
    name: str
    title: str
    settings: Mapping[str, Any]
    """Less greedy than the tuned defaults, so that exploration can be seen."""
    idea: str
    bound: str
    estimate: str
    terms: Mapping[str, str]
    """The formula of each of ``Node.terms``."""
    descent: str
    note: str


_RHT = Lesson(
    name="rht",
    title="RHT",
    settings={"n_slices": 5, "k1": 1.0, "m": 0.5, "k2": 0.02},
    idea="Each cell of students has its own tree of courses, which grows where the reward may be highest.",
    bound="B",
    estimate="E",
    terms={"confidence": "√(k₂ ln T / count)", "variation": "k₁ mʰ", "context": "L_X √d_X / n_T"},
    descent="Follow the larger E to an unexplored node or a lone course, and draw a course there.",
    note="The context term is the same at every node, so it changes no choice.",
)
_DSRHT = replace(
    _RHT,
    name="dsrht",
    title="DSRHT",
    settings={**_RHT.settings, "z": 2},
    idea="RHT with no statistics above depth z: each round starts at the storage unit with the largest E.",
)
_HCT = Lesson(
    name="hct",
    title="HCT",
    settings={"nu": 1.0, "rho": 0.6, "c": 0.1},
    idea="One tree for all students. It ignores who is asking, so at best it finds one course for everybody.",
    bound="U",
    estimate="B",
    terms={"confidence": "c √(L / count)", "variation": "ν ρʰ"},
    descent="Follow the larger B while a node has children and its confidence term is at most its variation "
    "term, then play that node's one course.",
    note="A node counts only the plays of its own course, not those of its children.",
)
_ACR = Lesson(
    name="acr",
    title="ACR",
    settings={"A": 0.02, "radius": 0.8},
    idea="UCB over clusters of courses, judged by the past rounds of nearby students. A reconstruction.",
    bound="index",
    estimate="best index",
    terms={"confidence": "√(A ln t / count)"},
    descent="Draw a course from the cluster with the largest index.",
    note="The ball of students shrinks with each epoch, and new courses wait for the next epoch.",
)
LESSONS = {lesson.name: lesson for lesson in (_RHT, _DSRHT, _HCT, _ACR)}


def lesson_for(agent: str | type) -> Lesson:
    if isinstance(agent, type) and issubclass(agent, TreeAgent):
        terms, note = {"bonus": "bound(node) − mean"}, "The cells and the bound are those of the class."
        parameters = inspect.signature(agent).parameters.values()
        settings = _RHT.settings if any(each.kind is each.VAR_KEYWORD for each in parameters) else {}
        return replace(_RHT, title=agent.__name__, settings=settings, terms=terms, note=note)
    if isinstance(agent, type) and agent.__name__.casefold() not in BUILT_IN:
        raise ValueError(f"{agent.__name__} has no tree to draw; derive it from TreeAgent")
    name = str(getattr(agent, "__name__", agent)).strip().casefold()
    if name not in LESSONS:
        if name in BUILT_IN:
            raise ValueError(
                f"{name} cannot be explained. The page draws a tree of regions of courses, with the bound by "
                f"which each region is chosen, and only these agents show one: {', '.join(LESSONS)}. To see "
                f"how well {name} learns, try: mooc-bandit run --agents {name} --out results/{name}"
            )
        raise unknown_name("agent with a tree", agent, LESSONS)
    return LESSONS[name]
