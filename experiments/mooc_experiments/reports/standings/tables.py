"""The standings as tables, for the page, the terminal and LaTeX."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from mooc_experiments.reports.intervals import with_margin
from mooc_experiments.reports.parts import ReportTable
from mooc_experiments.reports.standings.ranking import ALL, CAPPED, STORED, Overall, Standings
from mooc_experiments.reports.standings.reference import EARLY_ORACLE
from mooc_experiments.reports.standings.statistics import Interval
from mooc_experiments.reports.summary import assignments

_TERMINAL_COLUMNS = 5


def interval(estimate: Interval, form: str = "z.3f") -> str:
    return "–" if math.isnan(estimate.low) else f"{estimate.low:{form}} to {estimate.high:{form}}"


def _time(each: Overall) -> str:
    return f"{each.microseconds_per_round:,.1f}" if each.microseconds_per_round else "–"


def _number(value: float | None, form: str) -> str:
    return "–" if value is None else f"{value:{form}}"


def _table(
    standings: Standings,
    columns: Sequence[str],
    rows: Sequence[Sequence[object]],
    caption: str,
    texts: int = 1,
) -> ReportTable:
    """The caption also says which worlds were played, if they are not all, and what the marks mean."""
    meanings = {CAPPED: (standings.caps, "stopped early"), STORED: (standings.is_stored, "stored results")}
    marks = [
        f" {mark} {text}." for mark, (holds, text) in meanings.items() if any(map(holds, standings.agents))
    ]
    caption += f" On {standings.scope}." * bool(standings.scope) + "".join(marks)
    return ReportTable(columns, rows, caption, texts, [standings.title(agent) for agent in standings.own])


def standings_table(standings: Standings) -> ReportTable:
    """It fits a terminal."""
    rows = []
    for each in standings.overall:
        is_ranked = each.agent in standings.ranks
        ties = [standings.ranks[other] for other in standings.ties(each.agent)]
        rows.append(
            [
                standings.ranks.get(each.agent, ""),
                standings.title(each.agent),
                f"{each.mean.value:z.3f}",
                interval(each.mean, "z.2f"),
                _spans(ties) if is_ranked and not math.isnan(each.mean.low) else "–",
                f"{standings.worst_shortfall(each.agent)[0]:.2f}" if is_ranked else "–",
                _time(each),
            ]
        )
    caption = (
        "Mean score, with a 95% interval over worlds and seeds. Tied: the places of the agents that it "
        "cannot be told apart from. Shortfall: its largest gap to the best agent of a world. µs: CPU time a "
        "round."
    )
    place = "Here" if standings.scope else "Rank"
    columns = [place, "Agent", "Mean", "Interval", "Tied", "Shortfall", "µs"]
    return _table(standings, columns, rows, caption, 2)


def _spans(places: Sequence[int]) -> str:
    """Ascending numbers in the form "1–3, 5"."""
    firsts = [place for place in places if place - 1 not in places]
    lasts = [place for place in places if place + 1 not in places]
    spans = [f"{low}–{high}" if high > low else str(low) for low, high in zip(firsts, lasts, strict=True)]
    return ", ".join(spans) or "none"


def group_table(standings: Standings) -> ReportTable:
    def cell(mean: Interval | None) -> str:
        if mean is None or math.isnan(mean.low):
            return f"{mean.value:z.3f}" if mean else "–"
        return f"{mean.value:z.3f}±{mean.high - mean.value:.3f}"

    groups = [group for group in standings.groups if group != ALL] or [ALL]
    rows = [
        [standings.title(agent), *(cell(standings.mean(agent, group)) for group in groups)]
        for agent in standings.agents
    ]
    caption = "Mean score by group of worlds, ± half the 95% interval over seeds alone."
    return _table(standings, ["Agent", *groups], rows, caption)


def iqm_table(standings: Standings) -> ReportTable:
    columns = ["Agent", "Runs", "IQM", "95% interval", "Regret a round", "CPU µs a round"]
    rows = [
        [
            standings.title(each.agent),
            f"{each.runs:,}",
            f"{each.iqm.value:.3f}",
            interval(each.iqm),
            f"{each.regret_per_round:.4f}",
            _time(each),
        ]
        for each in standings.overall
    ]
    caption = "The interquartile mean of the scores, with a 95% interval over seeds."
    return _table(standings, columns, rows, caption)


def scorecard_table(standings: Standings, *, margins: bool = True) -> ReportTable:
    def cell(agent: str, scenario: str) -> str:
        scores = list(standings.scores(agent, scenario).values())
        if margins and scores:
            return with_margin(scores, "z.3f")
        return _number(standings.mean_score(agent, scenario), "z.3f")

    rows = [[standings.title(a), *(cell(a, name) for name in standings.scenarios)] for a in standings.agents]
    caption = ", ± half the 95% interval over seeds" if margins else ": Random scores 0 and the oracle 1"
    return _table(standings, ["Agent", *standings.scenarios], rows, f"Scorecard{caption}.")


def rewards_table(standings: Standings) -> ReportTable:
    """It fits a terminal for six worlds."""
    titles = {agent: standings.title(agent) for agent in standings.agents} | {EARLY_ORACLE: EARLY_ORACLE}
    rows = []
    for agent, title in titles.items():
        rewards = [standings.mean_rewards(agent, name) for name in standings.scenarios]
        if any(rewards):
            rows.append([title, *(_number(fmean(each) if each else None, ".3f") for each in rewards)])
    return _table(standings, ["Agent", *standings.scenarios], rows, "Mean reward a round.")


def closing_tables(standings: Standings) -> list[ReportTable]:
    """The scorecard for a terminal: the overall score and the means alone, a few scenarios to a table."""
    overall = {each.agent: f"{standings.headline(each).value:.3f}" for each in standings.overall}
    table = scorecard_table(standings, margins=False)
    rows = [
        [title, overall.get(agent, "–"), *cells]
        for agent, (title, *cells) in zip(standings.agents, table.rows, strict=True)
    ]
    columns = ["Agent", "Mean" if standings.by_mean else "IQM", *standings.scenarios]
    return replace(table, columns=columns, rows=rows).split(_TERMINAL_COLUMNS)


def mistakes_table(standings: Standings) -> ReportTable:
    worlds = standings.label_worlds
    rows = [
        [standings.title(agent), *(_number(standings.mistakes(agent, name), ",.0f") for name in worlds)]
        for agent in standings.contestants
    ]
    most = max(worlds.values(), default=0)
    shorter = ", ".join(f"{name} {rounds:,}" for name, rounds in worlds.items() if rounds < most)
    caption = f"Mean mistakes in the first {most:,} rounds" + f" ({shorter})" * bool(shorter)
    return _table(standings, ["Agent", *worlds], rows, f"{caption}: rounds in which the course did not pay.")


def pairs_table(standings: Standings, agents: Sequence[str]) -> ReportTable:
    """Each of ``agents`` against every other agent, with no pair twice."""
    rows = []
    for (first, second), lead in standings.leads.items():
        if first in agents and second not in agents[: agents.index(first)]:
            chance = standings.improvements[first, second]
            verdict = "yes" if lead.excludes_zero else "–" if math.isnan(lead.low) else "no"
            cells = [f"{lead.value:+z.3f}", interval(lead), verdict, f"{chance.value:.2f}"]
            rows.append([standings.title(first), standings.title(second), *cells, interval(chance, ".2f")])
    columns = ["Agent", "Against", "Lead", "Its interval", "Told apart", "Chance", "Its interval"]
    caption = (
        "Pairs of agents: the mean lead on the same runs, with a 95% interval over worlds and seeds, and the "
        "chance of the higher score in one run, with a 95% interval over seeds."
    )
    return _table(standings, columns, rows, caption, 2)


def margin_table(standings: Standings) -> ReportTable:
    rows = [
        [
            each.scenario,
            standings.title(each.best_agent),
            each.seeds,
            f"{each.best_regret:,.0f}",
            f"{each.advisor_regret:,.0f}",
            f"{each.advisor_regret / each.best_regret:.2f}" if each.best_regret else "–",
        ]
        for each in standings.margins()
    ]
    columns = ["Scenario", "Best of them", "Seeds", "Its regret", "Advisor's regret", "Ratio"]
    return ReportTable(columns, rows, "Mean regret on the same seeds. Below 1, Advisor is ahead.", 2)


def budget_table(standings: Standings) -> ReportTable:
    rows = []
    for agent in standings.contestants:
        entries = [
            entry for each in standings.study.scenarios for entry in each.agents if entry.label == agent
        ]
        settings = {assignments(entry.settings) for entry in entries}
        budget = " ".join(dict.fromkeys(entry.budget for entry in entries)).strip()
        rows.append(
            [
                standings.title(agent),
                settings.pop() if len(settings) == 1 else "differ between worlds",
                budget or "Not stated; give the agent a budget = “...” in the study.",
            ]
        )
    return _table(standings, ["Agent", "Settings", "Budget"], rows, "Settings and budgets.", 3)
