"""What the README promises of the demo, at its real size."""

import pytest

import mooc_experiments

pytestmark = pytest.mark.usefixtures("in_process")


def mean_regret(out, **options):
    summary = mooc_experiments.run("demo", out, jobs=1, quiet=True, **options).summary
    assert set(summary["horizon"]) == {40_000}
    assert set(summary["seed"]) == set(range(5))
    return dict(summary.select("agent", "regret").group_by("agent").mean().rows())


def test_the_ranking_with_default_settings(tmp_path):
    regret = mean_regret(tmp_path)
    assert max(regret["mentor"], regret["advisor"]) < regret["rht"]
    assert regret["rht"] < min(regret["acr"], regret["hct"], regret["random"] / 3)


def test_rht_on_the_edx_courses(tmp_path, real_data):
    features = ["Level", "subject", "language", "course_type"]
    regret = mean_regret(
        tmp_path, agents="rht,random", catalog=real_data / "edx/courses.csv", features=features
    )
    assert regret["rht"] < regret["random"] / 2
    assert (tmp_path / "average_regret.png").exists()
