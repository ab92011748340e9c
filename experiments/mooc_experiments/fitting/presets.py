"""Public logs that can be read as they are published."""

from dataclasses import fields, replace
from pathlib import Path

from mooc_agents.logs import LogRequest
from mooc_bandit_env.checks import unknown_name
from mooc_bandit_env.tables import fold_name, listed

_OULAD = (
    "Open University Learning Analytics Dataset (OULAD): Kuzilek, Hlosta and Zdrahal (2017), "
    "doi:10.1038/sdata.2017.171, CC BY 4.0"
)


def with_preset(request: LogRequest, preset: str | None) -> tuple[LogRequest, str | None]:
    """Fill in what the user left open from the preset of a public data set, and give its credit."""
    if preset is None:
        return request, None
    if preset.lower() != "oulad":
        raise unknown_name("preset", preset, ["oulad"])
    base = _oulad(Path(request.log))
    given = {part.name: value for part in fields(request) if (value := getattr(request, part.name))}
    merged, own = replace(base, **{**given, "log": base.log}), request.columns or {}
    # A rule that has no effect is refused, so the preset's go with the columns that are used.
    used = set(map(fold_name, (str(merged.reward), *listed("--student-features", merged.student_features))))
    rules = {
        name: rule
        for name, rule in (base.columns or {}).items()
        if fold_name(name) in used - set(map(fold_name, own))
    }
    return replace(merged, columns={**own, **rules}), _OULAD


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
    )
