"""Where a log is and what its columns mean, from the options that ``fit`` and ``replay`` share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from mooc_bandit_env.checks import unknown_name


@dataclass(frozen=True)
class LogRequest:
    """A log and its side tables. Lists of columns are comma-separated; None leaves the choice open."""

    log: Any
    student: str | None = None
    course: str | None = None
    reward: str | None = None
    propensity: str | None = None
    students: Any = None
    courses: Any = None
    student_features: str | None = None
    course_features: str | None = None
    reward_range: str | None = None
    matrix: bool = False
    columns: Mapping[str, Any] = field(default_factory=dict)
    read: Mapping[str, Any] = field(default_factory=dict)
    credit: str | None = None

    def limits(self) -> tuple[float, float] | None:
        """The worst and the best reward, if the user gave them."""
        if self.reward_range is None:
            return None
        try:
            low, high = map(float, self.reward_range.split(","))
        except ValueError:
            low = high = math.nan
        if not 0 < high - low < math.inf:
            raise ValueError(f"--reward-range must be LOW,HIGH, such as 1,5, got {self.reward_range!r}")
        return low, high


def with_preset(request: LogRequest, preset: str | None) -> LogRequest:
    """Fill in what the user left open from the preset of a public data set."""
    if preset is None:
        return request
    if preset.lower() not in _PRESETS:
        raise unknown_name("preset", preset, _PRESETS)
    base = _PRESETS[preset.lower()](Path(request.log))
    given = {part.name: value for part in fields(request) if (value := getattr(request, part.name))}
    # The first rule for a column wins, however its name is spelt.
    columns = {**request.columns, **{k: v for k, v in base.columns.items() if k not in request.columns}}
    return replace(base, **{**given, "log": base.log, "columns": columns})


def _oulad(path: Path) -> LogRequest:
    """A course is one presentation of a module, and the reward is 1 for a pass or a distinction."""
    log = path / "studentInfo.csv" if path.is_dir() else path
    courses = log.with_name("courses.csv")
    if not log.is_file():
        raise ValueError(f"{log} does not exist; give the folder that OULAD's zip file unpacks to")
    return LogRequest(
        log,
        student="id_student",
        course="code_module,code_presentation",
        reward="final_result",
        courses=courses if courses.is_file() else None,
        student_features="highest_education,imd_band,studied_credits,num_of_prev_attempts,"
        "gender,age_band,disability,region",
        course_features="code_module,code_presentation" + ",module_presentation_length" * courses.is_file(),
        columns={
            "final_result": "ordered:Fail|Withdrawn,Pass|Distinction",
            "highest_education": "ordered:No Formal quals,Lower Than A Level,A Level or Equivalent,"
            "HE Qualification,Post Graduate Qualification",
        },
        credit="Open University Learning Analytics Dataset (OULAD): Kuzilek, Hlosta and Zdrahal (2017), "
        "doi:10.1038/sdata.2017.171, CC BY 4.0",
    )


_PRESETS = {"oulad": _oulad}
