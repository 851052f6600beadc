"""A result's JSON keeps every digit, and a damaged one is refused by field."""

import json
from decimal import Decimal

import pytest

from bmatch_matching.errors import InputError
from bmatch_matching.problem.problem import Problem
from bmatch_matching.result.result import Deal, Match, Result, Stats, Terms


def result_of(weights, deals, status="core", gap=None, **options):
    terms = Terms.of(Problem.from_matrix(weights, **options))
    return terms.result(deals, status=status, stats=Stats(activations=4, seconds=0.02), gap=gap)


DOCUMENT = json.loads(result_of([[7.5, 2.5]], [Deal(0, 0, 2, 1)]).to_json())


def test_the_json_has_the_documented_shape():
    assert (DOCUMENT["format"], DOCUMENT["status"], DOCUMENT["total"], DOCUMENT["offset"]) == (1, "core", 7.5, 0)
    assert DOCUMENT["matches"] == [{"robot": "r1", "task": "t1", "weight": 7.5, "robot_share": 5, "task_share": 2.5}]
    assert DOCUMENT["payoffs"] == {"robots": {"r1": 5}, "tasks": {"t1": 2.5, "t2": 0}}


@pytest.mark.parametrize(
    ("weights", "total"),
    [
        ([0.1, 0.2], "0.3"),
        ([1e-9, 2e-9], "0.000000003"),
        ([1000, 2000], "3000"),
        (
            [Decimal("0.1234567890123456789012345"), Decimal("0.246913578024691357802469")],
            "0.3703703670370370367037035",
        ),
    ],
)
def test_numbers_are_written_in_full_and_read_back_exactly(weights, total):
    result = result_of([weights], [Deal(0, 0, 1, 0), Deal(0, 1, 1, 1)], robot_capacity=2)
    assert f'"total":{total},' in result.to_json()
    assert Result.from_json(result.to_json()) == result


def test_an_unfinished_result_keeps_its_gap_options_and_odd_ids():
    name = 'é "\\\n🤖'
    result = result_of([[0.5, 1]], [Deal(0, 1, 1, 1)], "unfinished", gap=1, minimize=True, robots=[name])
    assert (result.offset, result.gap, result.minimize) == (2, Decimal("0.5"), True)
    assert result.matches == (Match(name, "t2", 1, Decimal("0.5"), Decimal("0.5")),)
    assert Result.from_json(result.to_json().encode()) == result


def test_unknown_fields_are_ignored():
    assert Result.from_json(json.dumps({**DOCUMENT, "later": 1})) == Result.from_json(json.dumps(DOCUMENT))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"format": 2}, "has format 2"),
        ({"status": "done"}, "status must be"),
        ({"total": "7.5"}, "total must be a number"),
        ({"total": True}, "total must be a number"),
        ({"total": float("nan")}, "total must be a number"),
        ({"matches": [3]}, r"matches\[0\] must be an object"),
        ({"matches": [{"robot": "r1"}]}, r"no matches\[0\].task"),
        ({"payoffs": {"robots": {}}}, "no payoffs.tasks"),
        ({"stats": {"rpcs": 1.5}}, "stats.rpcs must be a whole number"),
    ],
)
def test_a_damaged_field_is_named(change, complaint):
    with pytest.raises(InputError, match=complaint):
        Result.from_json(json.dumps({**DOCUMENT, **change}))


@pytest.mark.parametrize("number", ["1e999999999", "1e-999999999", "1e9999999999999999999999", "9" * 5000], ids=len)
def test_a_number_too_long_to_add_is_refused(number):
    with pytest.raises(InputError, match="digits"):
        Result.from_json(json.dumps(DOCUMENT).replace('"total": 7.5', f'"total": {number}'))


@pytest.mark.parametrize("text", ["", "{", "[]", b"\xff\xfe\xfd", pytest.param("[" * 100_000, id="nested")])
def test_text_that_is_no_result_is_refused(text):
    with pytest.raises(InputError, match="the result"):
        Result.from_json(text)
