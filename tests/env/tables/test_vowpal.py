"""Vowpal Wabbit's logs, held to its own parser."""

import json

import numpy as np
import pytest
import vowpalwabbit

from table_kit import table_of


@pytest.mark.parametrize(
    "features",
    ["| :0.5 :2 :-1", "|a:2 x:3 y :4 |b :7", "|a x:1 x:2 y |b:0.5 x:8", "|a:3 town=b 12:0.5", "| 0.5 7"],
)
def test_the_values_are_those_of_its_own_parser(features, tmp_path):
    (tmp_path / "log").write_text(f"1:0:0.5 {features}\n")
    workspace = vowpalwabbit.Workspace("--cb 2 --noconstant --quiet")
    example, expected = workspace.parse(f"1:0:0.5 {features}"), {}
    for index, value in example.iter_features():
        expected[index] = expected.get(index, 0) + value
    workspace.finish_example(example)
    assert sorted(np.array(table_of(tmp_path / "log").frame.row(0)[3:], float)) == sorted(expected.values())


def test_unnamed_features_go_by_their_order(tmp_path):
    (tmp_path / "log").write_text("1:0:0.5 | :1 :2\n2:1:0.5 | :3\n")
    assert table_of(tmp_path / "log").frame[:, 3:].cast(float).rows() == [(1, 2), (3, 0)]


@pytest.mark.parametrize(
    "label", [{"_label_cost": -1, "_label_Action": 2}, {"_label": {"Action": 2, "Cost": -1}}]
)
def test_a_log_in_json_is_refused_by_name(label, tmp_path):
    (tmp_path / "log").write_text((json.dumps(label | {"c": {"age": 20}}) + "\n") * 2)
    with pytest.raises(ValueError, match="Vowpal Wabbit in JSON"):
        table_of(tmp_path / "log")
