"""The built wheel works by itself, from a folder that has its own ``agents`` and ``experiments``."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ["mooc_bandit_env", "agents/mooc_agents", "experiments/mooc_experiments"]


def test_the_wheel_holds_the_three_packages_and_runs_a_study(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        shipped = {name for name in wheel.namelist() if ".dist-info" not in name}
    files = [(package, file) for package in map(ROOT.joinpath, PACKAGES) for file in package.rglob("*.*")]
    assert shipped == {
        file.relative_to(package.parent).as_posix()
        for package, file in files
        if "__pycache__" not in file.parts
    }

    for name in ("agents", "experiments"):
        (tmp_path / "work" / name).mkdir(parents=True)
        (tmp_path / "work" / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    script = (
        f"import mooc_experiments as own; assert own.__file__.startswith({str(tmp_path)!r}); "
        "own.run(agents='rht', horizon=100, seeds=1, jobs=1)"
    )
    variables = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path / "work", env=variables, check=True)
    assert (tmp_path / "work/results/demo/regret.png").exists()
