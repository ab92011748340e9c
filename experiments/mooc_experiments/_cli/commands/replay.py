"""``mooc-bandit replay``."""

from pathlib import Path
from typing import Annotated

import typer

from mooc_experiments._logs import flags


def command(
    log: flags.LogFile,
    agents: Annotated[
        str, typer.Option(metavar="A,B", help="Built-in names, or my_module:MyAgent.")
    ] = "rht,dsrht,acr,hct,random",
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="AGENT.KEY=VALUE", help="A setting, such as rht.n_slices=1. Repeatable."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the agents, the order and the rejections.")] = 0,
    shuffle: Annotated[bool, typer.Option("--shuffle/--in-order", help="The order of the rows.")] = True,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the scores as CSV.")] = None,
    student: flags.Student = None,
    course: flags.Course = None,
    reward: flags.Reward = None,
    propensity: flags.Propensity = None,
    students: flags.Students = None,
    courses: flags.Courses = None,
    student_features: flags.StudentFeatures = None,
    course_features: flags.CourseFeatures = None,
    reward_range: flags.RewardRange = None,
    preset: flags.Preset = None,
    env: flags.Reading = None,
) -> None:
    """Score agents on a log itself, by rejection replay and, with propensities, by weighting."""
    options = dict(locals())
    flags.keep_to_one_thread()
    from mooc_experiments._logs.contest import check_scores_file, entrants_of, replay_all, write_scores
    from mooc_experiments._logs.log import read_log
    from mooc_experiments._logs.request import request_from
    from mooc_experiments._logs.summary import show_log, show_scores

    entrants, request = entrants_of(agents, settings or []), request_from(options)
    if out:
        check_scores_file(out)
    rows = read_log(request)
    show_log(rows, request.credit)
    scores = replay_all(entrants, rows, seed, shuffle=shuffle)
    show_scores(rows, scores)
    if out:
        write_scores(scores, out)
