"""Every output of a study, from its stored runs. A part that fails is named, and the rest are still made."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import polars as pl
import tomlkit

from mooc_experiments.reports.analyses import load_analysis
from mooc_experiments.reports.figures.curves import curve_figure
from mooc_experiments.reports.figures.styles import titles_of
from mooc_experiments.reports.page import write_page
from mooc_experiments.reports.parts import Picture, ReportOutcome, Section
from mooc_experiments.reports.recommended_courses import recommended_courses, recommended_courses_table
from mooc_experiments.reports.spreadsheet import write_csv
from mooc_experiments.reports.summary import describe_missing_runs, description, score_table, settings_tables
from mooc_experiments.reports.sweep import sweep_section
from mooc_experiments.running import Results, run_name
from mooc_experiments.studies import Scenario, Study, one_line, slug, study_to_table

_CURVES = ("regret", "average_regret")
_MOST_TRACEBACKS = 20
_SCORES = (
    "Means over seeds at the last round, ± half the 95% interval. Regret is against the best course "
    "published for each student, from expected rewards. “Above the lowest” compares regret seed by seed, "
    "which cancels what the worlds differ by. Accuracy is the reward per round. Nodes are the regions or "
    "courses for which the agent keeps statistics. CPU time leaves out "
    "compiling."
)


def write_report(results: Results, given: Study | None = None) -> ReportOutcome:
    """Write the CSV files, the figures and the page.

    ``given`` is the study with its values from Python, which the folder only names. An analysis needs them to
    play Random or the best single course.
    """
    problems: list[str] = []
    offered = {scenario.name: recommended_courses(results, scenario) for scenario in results.study.scenarios}
    frames = {"summary.csv": results.summary, "curves.csv": results.curves}
    if any(map(len, offered.values())) or (results.folder / "offers.csv").exists():
        frames["offers.csv"] = pl.concat(offered.values())
    for name, frame in frames.items():
        with _attempt(name, problems):
            write_csv(frame, results.folder / name)
    sections, unshown = _sections(results, given, offered, problems)
    pictures = [*unshown, *(picture for section in sections for picture in section.figures)]
    problems += [problem for section in sections for problem in section.problems]
    problems += [picture.problem for picture in pictures if picture.problem]
    with _attempt("report.html", problems):
        _write_page(results, sections, problems)
    advice = f"the runs are safe, and `mooc-bandit report {results.folder}` tries again"
    closing = [table for section in sections for table in section.closing]
    return ReportOutcome([f"{problem}; {advice}" for problem in problems], closing)


@contextmanager
def _attempt(what: str, problems: list[str]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        problems.append(f"{what} could not be made ({one_line(error)})")


def _sections(
    results: Results, given: Study | None, offered: dict[str, pl.DataFrame], problems: list[str]
) -> tuple[list[Section], list[Picture]]:
    """The page's sections, and the figures that are saved but not shown."""
    study = results.study
    sections: list[Section] = []
    usual_figures = True
    if study.sweep:
        with _attempt("the sweep's section", problems):
            sections.append(sweep_section(results, study.sweep))
    if study.analysis:
        with _attempt(f"the analysis {study.analysis!r}", problems):
            analysis = load_analysis(study.analysis)
            analysed = copy.copy(results)
            analysed.study, analysed.just_played = given or study, given is not None
            sections += analysis.sections(analysed, results.folder)
            usual_figures = not getattr(analysis, "REPLACES_FIGURES", False)
    drawn = {picture.stem for section in sections for picture in section.figures}
    main = [curve_figure(results, results.folder, curve, curve) for curve in _CURVES if curve not in drawn]
    alone = len(study.scenarios) == 1
    for scenario in study.scenarios:
        figures = [] if not usual_figures else main if alone else _figures_of(results, scenario)
        sections.append(_scenario_section(results, scenario, figures, offered[scenario.name]))
    titles = titles_of(study)
    sections = [replace(each, tables=[table.titled(titles) for table in each.tables]) for each in sections]
    return sections, [] if usual_figures and alone else main


def _figures_of(results: Results, scenario: Scenario) -> list[Picture]:
    names = [each.name for each in results.study.scenarios]
    stem = slug(scenario.name)
    if [slug(name) for name in names].count(stem) > 1:
        stem += f"_{names.index(scenario.name) + 1}"
    return [
        curve_figure(results, results.folder, f"{curve}-{stem}", curve, scenarios=[scenario.name])
        for curve in _CURVES
    ]


def _scenario_section(
    results: Results, scenario: Scenario, figures: Sequence[Picture], offered: pl.DataFrame
) -> Section:
    alone = len(results.study.scenarios) == 1 and scenario.name == Scenario.name
    tables = [score_table(results, scenario, caption=_SCORES)]
    return Section(
        heading="Results" if alone else f"Scenario: {scenario.name}",
        text=f"{scenario.question}\n\n{description(results, scenario)}",
        tables=[*tables, recommended_courses_table(offered)] if len(offered) else tables,
        figures=figures,
        details=settings_tables(results, scenario),
    )


def _write_page(results: Results, sections: Sequence[Section], problems: Sequence[str]) -> None:
    failed = results.failures.filter(pl.col("status") != "missing").head(_MOST_TRACEBACKS).to_dicts()
    write_page(
        results.folder / "report.html",
        ": ".join([results.study.title, *(each.subtitle for each in sections if each.subtitle)]),
        sections,
        lead=results.study.description,
        warnings=[f"{line[0].upper()}{line[1:]}." for line in [*describe_missing_runs(results), *problems]],
        failures=[{**row, "name": run_name(row["scenario"], row["agent"], row["seed"])} for row in failed],
        study=tomlkit.dumps(study_to_table(results.study)),
        versions=results.versions,
    )
