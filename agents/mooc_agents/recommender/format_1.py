"""Opens version 1 of a recommender's file, in which an encoder was a list of axes."""

from typing import Any

from mooc_bandit_env.columns import YES_NO
from mooc_bandit_env.features import hashed_coordinate
from mooc_bandit_env.tables import fold, fold_name

_MOST_CATEGORIES = 200


def upgraded(header: dict[str, Any]) -> dict[str, Any]:
    """Return the header as version 2 has it. The arrays are the same."""
    parts = {
        name: header[name] | {"encoder": _columns(header[name]["encoder"])}
        for name in ("students", "courses")
    }
    parts["courses"]["read"] = header["courses"]["encoder"]["read"]
    return header | parts


def _columns(encoder: dict[str, Any]) -> list[dict[str, Any]]:
    columns: dict[str, dict[str, Any]] = {}
    read = encoder["read"]
    for old in encoder["axes"]:
        name, axis = old.get("column", old["name"]), {"knots": [0.0, 1.0], "coordinates": [0.0, 1.0]}
        if "reading" in old:
            axis = {"knots": old["knots"], "coordinates": old["places"], "missing": old["missing"]}
            scale, shown = old["reading"]["scale"], {key: read.get(key) for key in ("decimal", "day_first")}
            is_flag = scale == YES_NO if scale else old["knots"] == [0, 1]
            own = {
                "format": old["reading"] | shown | encoder["conventions"].get(name, {}) | {"is_flag": is_flag}
            }
        elif "lists" in old:
            axis |= {"knots": old["ends"], "missing": old["missing"]}
            axis |= {"coordinates": [0.5, 0.5]} if old["ends"][0] == old["ends"][1] else {}
            own = {"format": old["lists"][:3], "tags": old["known"]}
        else:
            axis |= {"missing": old["places"].get("", hashed_coordinate(""))}
            own = {"coordinates": old["places"], "one_hot": list(old["places"])[:_MOST_CATEGORIES]}
        scoped = (word.partition(":") for word in read.get("missing", ()))
        words = [
            *read.get("missing", ()),
            *(word for key, _, word in scoped if fold_name(key) == fold_name(name)),
        ]
        column = columns.setdefault(
            name, {"name": name, "missing_words": list(map(fold, words)), "axes": [], **own}
        )
        column["axes"].append({"name": old["name"], "description": old["description"], **axis})
    return list(columns.values())
