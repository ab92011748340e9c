"""What a paper needs of the standings: the result and the method in words, and the tables as LaTeX."""

import math
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from mooc_bandit_env.checks import counted
from mooc_bandit_env.storage import atomic_file
from mooc_experiments.reports.latex import escaped, latex_table
from mooc_experiments.reports.parts import ReportTable
from mooc_experiments.reports.standings import tables
from mooc_experiments.reports.standings.ranking import Standings
from mooc_experiments.reports.summary import ENROLMENTS, plays_enrolments
from mooc_experiments.running import Results

_LATEX_COLUMNS = 7


def headline(standings: Standings) -> str:
    """The place of the user's own agents, or else of the first, and whom they cannot be told apart from."""
    means = {each.agent: each.mean for each in standings.overall}
    sentences = [f"This is not the benchmark's ranking: it covers {standings.scope}."] * bool(standings.scope)
    for agent in [each for each in standings.own if each in means] or list(standings.ranks)[:1]:
        mean, ties = means[agent], [standings.styles[other].title for other in standings.ties(agent)]
        place = f"number {standings.ranks[agent]} of {len(standings.ranks)}{' here' * bool(standings.scope)}"
        sentences.append(
            f"{standings.styles[agent].title} is {place}, with a mean score of {mean.value:z.3f}."
        )
        if math.isnan(mean.low):
            sentences.append("It takes at least two worlds and two seeds to tell agents apart.")
        elif ties:
            others = "any other agent" if len(ties) == len(standings.ranks) - 1 else _listed(ties)
            sentences.append(f"It cannot be told apart from {others}.")
        elif len(standings.ranks) > 1:
            sentences.append("It can be told apart from every other agent.")
    return " ".join(sentences)


def verdicts(standings: Standings, real: Collection[str]) -> str:
    """Who leads on the ``real`` worlds, and who on the others. Nothing unless there are both kinds."""
    sentences = []
    for kind, is_real in (("real", True), ("simulated", False)):
        rows = [row for row in standings.rows if (row.scenario in real) == is_real]
        part = Standings(standings.study, rows, by_mean=True)
        if len(part.ranks) < 2:
            return ""
        first, second, *_ = part.ranks
        lead = part.leads[first, second]
        leader, follower = part.styles[first].title, part.styles[second].title
        worlds = counted(len(part.scenarios), f"{kind} world")
        sentences.append(f"On the {worlds}, {leader} leads {follower} by {lead.value:.3f}")
        if not math.isnan(lead.low):
            told = "can" if lead.excludes_zero else "cannot"
            sentences[-1] += f" (95% interval {tables.interval(lead)}), so the two {told} be told apart"
    return ". ".join(sentences) + "."


def enrolments_note(standings: Standings) -> str:
    """What the worlds of real learners measure; nothing if there are none."""
    names = [each.name for each in standings.study.scenarios if plays_enrolments(each)]
    return ENROLMENTS.format(_listed(names)) if names else ""


def method(standings: Standings, results: Results, stored_versions: Mapping[str, str]) -> str:
    """A paragraph of method. ``stored_versions`` are those of the stored results that joined ``results``."""
    versions = results.versions
    worlds = [each for each in standings.study.scenarios if each.name in standings.scenarios]
    first, last = (end(row.seed for row in standings.rows) for end in (min, max))
    shortest, longest = (end(each.horizon for each in worlds) for end in (min, max))
    length = f"{shortest:,} to " * (shortest < longest) + counted(longest, "round")
    kinds = {each.name: results.environments[each.name]["rewards_are"] for each in worlds}
    simulated = [name for name, kind in kinds.items() if kind in ("simulated", "fitted")]
    split = [each.name for each in worlds if each.env.get("part") == "scoring"]
    ours = [standings.styles[agent].title for agent in standings.agents if agent in ("mentor", "advisor")]
    is_large = standings.study.analysis == "large"
    whole = "all of its large worlds" if is_large else "all worlds of its benchmark"
    sentences = [
        f"Agents were compared with mooc-bandit-env on {standings.scope or whole}: "
        f"{_listed(standings.scenarios)}.",
        f"The rewards of {_listed(simulated)} are simulated." * bool(simulated),
        enrolments_note(standings),
        f"In {_listed(split)}, a fifth of the students are held out for tuning." * bool(split),
        f"Each world was played for {length}, with {f'seeds {first} to' if last > first else 'seed'} {last}.",
        "A run's score is one minus its regret divided by that of uniformly random choice on the same seed, "
        "and agents are ordered by their mean over the worlds.",
        "The 95% interval of that mean combines t intervals over worlds and over seeds. Two agents "
        "are told apart if the same interval for their paired differences excludes zero, with no correction "
        "for the number of pairs.",
        f"The package's own {_listed(ours)} had far more tuning than its other agents."
        * (bool(ours) and not is_large),
        f"Software: {_versions(versions)}.",
    ]
    if any(map(standings.is_stored, standings.agents)):
        others = {name: each for name, each in stored_versions.items() if each != versions.get(name)}
        others.pop("source", None)  # Each agent may have its own, and a list of them tells a reader nothing.
        origin = f", which were played with {_versions(others)}" if others else ""
        sentences.append(f"Results marked * are those stored in the package{origin}.")
        sentences.append("Their times were measured on another machine.")
    return " ".join(filter(None, sentences))


def write_latex(standings: Standings, method_text: str, out_dir: Path, more: Sequence[ReportTable]) -> None:
    """Write ``tables.tex`` and ``method.tex``, for a paper to ``\\input``."""
    whole = [tables.standings_table(standings), tables.group_table(standings), *more]
    whole += [tables.scorecard_table(standings, margins=False), tables.mistakes_table(standings)]
    parts = [part for table in whole for part in table.split(_LATEX_COLUMNS)]
    texts = {
        "tables.tex": "\n".join([r"% Needs \usepackage{booktabs}.", *map(latex_table, parts)]),
        "method.tex": f"{escaped(method_text)}\n",
    }
    for name, text in texts.items():
        with atomic_file(out_dir / name) as file:
            file.write(text.encode())


def _listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if names[1:] else "".join(names)


def _versions(versions: Mapping[str, str]) -> str:
    names = {"source": "source digest", "python": "Python"}
    return ", ".join(f"{names.get(name, name)} {version}" for name, version in versions.items())
