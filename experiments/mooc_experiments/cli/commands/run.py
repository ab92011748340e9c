"""``mooc-bandit run``."""

import gc
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer


def _option(metavar: str, text: str, panel: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


_WHO, _WHAT, _HOW = "Agents", "Problem", "Execution"


def command(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A built-in study or a TOML file.")] = "demo",
    out: Annotated[
        Path | None, _option("DIR", "Folder for the results; by default results/STUDY.", _HOW)
    ] = None,
    agents: Annotated[
        list[str] | None,
        _option("A,B", "Play only these: labels of the study, built-in names, or my_module:MyAgent.", _WHO),
    ] = None,
    add_agents: Annotated[list[str] | None, _option("A,B", "Play these besides the study's.", _WHO)] = None,
    settings: Annotated[
        list[str] | None,
        _option("AGENT.KEY=VALUE", "A setting, such as dsrht.z=10. Repeatable.", _WHO, "--set"),
    ] = None,
    scenarios: Annotated[list[str] | None, _option("A,B", "Play only these scenarios.", _WHAT)] = None,
    horizon: Annotated[str | None, _option("N", "Rounds in a run, such as 50000 or 1e6.", _WHAT)] = None,
    seeds: Annotated[str | None, _option("K", "Runs of each agent in each scenario.", _WHAT)] = None,
    delay: Annotated[str | None, _option("N", "Rounds by which rewards come late.", _WHAT)] = None,
    env_id: Annotated[
        str | None, _option("ID", "The Gymnasium id of the environment.", _WHAT, "--id")
    ] = None,
    env: Annotated[
        list[str] | None,
        _option("KEY=VALUE", "An argument of the environment, such as noise=stars. Repeatable.", _WHAT),
    ] = None,
    sweep: Annotated[
        list[str] | None,
        _option(
            "NAME=V1,V2", "Play each value of an argument or a setting, such as rht.k2=0.001,0.01.", _WHAT
        ),
    ] = None,
    catalog: Annotated[
        list[str] | None, _option("FILE", "A table of real courses. Repeatable.", _WHAT)
    ] = None,
    features: Annotated[str | None, _option("A,B", "The columns that describe a course.", _WHAT)] = None,
    jobs: Annotated[int | None, _option("J", "Worker processes; by default one a core.", _HOW)] = None,
    scheduler: Annotated[str | None, _option("ADDRESS", "Play on this Dask cluster.", _HOW)] = None,
    checkpoint_seconds: Annotated[
        float, _option("S", "Time between checkpoints; by default 30.", _HOW)
    ] = 30.0,
) -> None:
    """Run a study and write its figures, tables and report. Running it again does only what is missing."""
    with _stopping_on_interrupt():
        from mooc_experiments.cli.options import agent_options, env_options, sweep_option, typed_count
        from mooc_experiments.cli.study import close, run_study
        from mooc_experiments.running import Execution, default_folder
        from mooc_experiments.studies import changed, load_study, noting_changes

        base = load_study(study)
        whole_study = changed(
            base,
            agents=agents,
            add_agents=add_agents,
            scenarios=scenarios,
            env=env_options(env or [], catalog or [], features),
            settings=agent_options(settings or []),
            horizon=typed_count(horizon),
            seeds=typed_count(seeds),
            delay=typed_count(delay),
            id=env_id,
            sweep=sweep_option(sweep or []),
        )
        how = Execution(jobs, scheduler, checkpoint_seconds)
        results, written = run_study(noting_changes(base, whole_study), out or default_folder(study), how)
        raise typer.Exit(close(results, written))


@contextmanager
def _stopping_on_interrupt() -> Iterator[None]:
    usual = sys.unraisablehook

    def interrupt_again(lost: Any) -> None:
        # Python drops an interrupt that lands in a callback or a finaliser, and compiling is full of both.
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(0.02, signal.raise_signal, [signal.SIGINT]).start()
        else:
            usual(lost)

    sys.unraisablehook = interrupt_again
    try:
        yield
    except KeyboardInterrupt:
        print("\nStopped. Finished runs are kept: run the same command again to go on.", file=sys.stderr)
        gc.freeze()  # Collecting the compiler's objects would be most of the time that it takes to exit.
        raise typer.Exit(130) from None
    finally:
        sys.unraisablehook = usual
