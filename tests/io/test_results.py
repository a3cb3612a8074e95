import math

from spiderlight.io.results import read_json, write_json


def test_numbers_that_json_lacks_become_null_at_any_depth(tmp_path):
    write_json({"a": [{"b": math.nan}, (math.inf, 1.5)]}, tmp_path / "a.json")
    assert read_json(tmp_path / "a.json")["a"] == [{"b": None}, [None, 1.5]]
