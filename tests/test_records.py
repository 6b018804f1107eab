"""The settings of a record are checked, whether or not they take the quick path for plain values."""

import math

import pytest

from polykeep.scene.records import Record
from polykeep.storage.json_tree import BrokenRule, JsonNode
from polykeep.storage.records import read_record, write_record


@pytest.mark.parametrize("value", [True, -3, 0.5, "Größe", "", [[1.0, 2], []], {"inner": [None]}])
def test_a_valid_setting_returns(value):
    record = Record(settings={"näme": value}, properties={"name": value})
    assert read_record(Record, JsonNode(write_record(record), "")) == record


@pytest.mark.parametrize("value", [math.inf, math.nan, 2**63, "a\0", "\ud800"])
@pytest.mark.parametrize(("depth", "path"), [(0, "/settings/b"), (2, "/settings/b/0/0")])
def test_a_bad_setting_is_named(value, depth, path):
    for _ in range(depth):
        value = [value]
    with pytest.raises(BrokenRule) as caught:
        read_record(Record, JsonNode({"settings": {"a": 1, "b": value}}, ""))
    assert caught.value.path == path


@pytest.mark.parametrize("name", ["a\0", "\ud800"])
def test_a_bad_name_is_refused(name):
    with pytest.raises(BrokenRule, match="must be valid text"):
        read_record(Record, JsonNode({"settings": {name: 1}}, ""))
