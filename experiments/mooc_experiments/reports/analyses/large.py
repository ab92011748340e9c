"""The report of the large worlds: the benchmark's, with stored results of its own and the mean rewards."""

from pathlib import Path

from mooc_experiments.reports.analyses import benchmark
from mooc_experiments.reports.parts import Section
from mooc_experiments.running import Results

REPLACES_FIGURES = True
SHIPPED = Path(__file__).with_suffix(".npz")


def sections(results: Results, out_dir: Path) -> list[Section]:
    return benchmark.sections(results, out_dir, SHIPPED, with_rewards=True)
