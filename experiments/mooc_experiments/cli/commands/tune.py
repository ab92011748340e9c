"""``mooc-bandit tune``."""

import importlib.util
import shlex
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
    worlds: Annotated[int, typer.Option(help="Seeds of each scenario that a trial plays.")] = 3,
    confirm: Annotated[
        int | None,
        typer.Option(metavar="N", help="Fresh seeds on which a winner must beat the start; twice --worlds."),
    ] = None,
    jointly: Annotated[
        bool, typer.Option("--jointly", help="One set of settings for all scenarios.")
    ] = False,
    from_defaults: Annotated[
        bool,
        typer.Option("--from-defaults", help="Start from the agents' defaults, not the study's settings."),
    ] = False,
    scenarios: Annotated[str | None, typer.Option(metavar="A,B", help="Keep only these scenarios.")] = None,
    horizon: Annotated[
        str | None, typer.Option(metavar="N", help="Rounds in a trial's run. The file keeps the study's own.")
    ] = None,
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
    from mooc_experiments.cli.terminal import say
    from mooc_experiments.cli.tuning import tune
    from mooc_experiments.running import Execution
    from mooc_experiments.studies import changed, load_study, playable, without_settings
    from mooc_experiments.tuning import Budget, on_tuning_worlds, open_searches, split_students

    budget = Budget(trials, worlds, 2 * worlds if confirm is None else confirm)
    scored = changed(load_study(study), add_agents=agents, scenarios=scenarios, env=env_options(env or []))
    if scored.sweep:
        raise ValueError(
            f"{study} has a sweep, which a search would ignore; remove it, and add it to the tuned file"
        )
    picked = changed(scored, agents=agents).scenarios if agents else ()
    wanted = {entry.label for scenario in picked for entry in scenario.agents if not entry.theory}
    scored, notes = split_students(without_settings(scored, wanted) if from_defaults else scored)
    shortened = changed(scored, horizon=typed_count(horizon))
    tuning, left_out = playable(on_tuning_worlds(shortened, budget.worlds + budget.fresh))
    searches = open_searches(tuning, budget, wanted, typed_ranges(search or []), jointly=jointly)
    tune(scored, searches, budget, [*left_out, *notes], out, Execution(jobs, scheduler), jointly=jointly)
    only = ["--agents", agents] if agents else []
    say(f"Wrote {out}; score it with: mooc-bandit run {shlex.join([str(out), *only])}")
