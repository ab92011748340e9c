"""``mooc-bandit data``."""

from typing import Annotated

import typer


def command(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="Data sets, studies whose data is wanted, or all."),
    ] = None,
) -> None:
    """List the public data sets with their credit and terms, or download and check the named ones."""
    from mooc_bandit_env import data
    from mooc_experiments.cli.terminal import say, show_rows

    if not names:
        rows = []
        for name, source in data.DATASETS.items():
            is_whole = data.is_downloaded(name)
            state = "missing" if not is_whole else "damaged" if data.unsound_files(name) else "ready"
            use = "tuning" if source.for_tuning else "scoring"
            rows.append(
                (name, state, use, f"{source.students:,} {source.summary}", source.credit, source.terms)
            )
        show_rows(("Name", "State", "For", "Students and courses", "Credit", "Terms"), rows)
        say(f"Folder: {data.data_folder()} (MOOC_BANDIT_DATA names another).")
        say("`mooc-bandit data NAME...` downloads those, or what the study NAME needs, or all.")
        return
    faults = []
    for name in dict.fromkeys(each for given in names for each in _data_sets(given)):
        source = data.DATASETS[name]
        say(f"{name}: {source.credit}. Terms: {source.terms}.")
        try:
            data.download(name, progress=True)
        except OSError as error:
            faults.append(str(error))
            say(f"{name} did not come.")
        else:
            say(f"{name} is ready and checked, in {data.dataset_files(name)[0].parent}")
    if faults:
        raise OSError("\n".join(dict.fromkeys(faults)))


def _data_sets(name: str) -> list[str]:
    """The data sets for a name on the command line."""
    from mooc_bandit_env.checks import unknown_name
    from mooc_bandit_env.data import DATASETS
    from mooc_experiments.cli.terminal import say
    from mooc_experiments.studies import built_in_studies, load_study

    if name == "all" or name in DATASETS:
        return list(DATASETS) if name == "all" else [name]
    if name not in built_in_studies() and not name.casefold().endswith(".toml"):
        raise unknown_name("data set or study", name, [*DATASETS, *built_in_studies(), "all"])
    needed = [str(each.env["dataset"]) for each in load_study(name).scenarios if each.env.get("dataset")]
    for unknown in set(needed) - DATASETS.keys():
        raise unknown_name(f"dataset in {name}:", unknown, DATASETS)
    if not needed:
        say(f"The study {name} needs no public data set.")
    return needed
