"""``mooc-bandit tune``."""

import importlib.util
from pathlib import Path
from typing import Annotated

import typer


def command(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A built-in study or a TOML file.")] = "demo",
    out: Annotated[Path, typer.Option(metavar="FILE", help="The study file to write.")] = Path("tuned.toml"),
    agents: Annotated[
        str | None, typer.Option(metavar="A,B", help="Tune only these, adding any that the study lacks.")
    ] = None,
    search: Annotated[
        list[str] | None,
        typer.Option(metavar="AGENT.KEY=LOW:HIGH", help="A range to search; whole ends mean whole values."),
    ] = None,
    trials: Annotated[int, typer.Option(help="Settings tried for each agent and scenario.")] = 30,
    worlds: Annotated[int, typer.Option(help="Worlds on which each trial is played.")] = 3,
    confirm: Annotated[
        int | None,
        typer.Option(metavar="N", help="Fresh worlds on which a winner must beat the start; twice --worlds."),
    ] = None,
    jointly: Annotated[
        bool, typer.Option("--jointly", help="One set of settings for all scenarios.")
    ] = False,
    scenarios: Annotated[str | None, typer.Option(metavar="A,B", help="Keep only these scenarios.")] = None,
    horizon: Annotated[str | None, typer.Option(metavar="N", help="Rounds in a run.")] = None,
    env: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="As for run.")] = None,
    jobs: Annotated[int | None, typer.Option(metavar="J", help="Worker processes.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Play on this Dask cluster.")
    ] = None,
) -> None:
    """Search agents' settings on worlds never scored, with one budget for all; write a study file."""
    from mooc_bandit_env.checks import missing_extra

    if importlib.util.find_spec("optuna") is None:
        raise missing_extra("tuning needs Optuna", "tune", "optuna")
    from mooc_experiments.cli.options import env_options, typed_count, typed_ranges
    from mooc_experiments.cli.tuning import tune
    from mooc_experiments.studies import changed, load_study, playable
    from mooc_experiments.tuning import Budget, open_searches, split_students

    budget = Budget(trials, worlds, 2 * worlds if confirm is None else confirm)
    whole_study = changed(
        load_study(study),
        add_agents=agents,
        scenarios=scenarios,
        env=env_options(env or []),
        horizon=typed_count(horizon),
    )
    picked = changed(whole_study, agents=agents).scenarios if agents else ()
    whole_study, left_out = playable(whole_study)
    whole_study, notes = split_students(whole_study)
    wanted = {entry.label for scenario in picked for entry in scenario.agents if not entry.theory}
    searches = open_searches(whole_study, budget, wanted, typed_ranges(search or []), jointly=jointly)
    tune(whole_study, searches, budget, [*left_out, *notes], out, jobs, scheduler)
