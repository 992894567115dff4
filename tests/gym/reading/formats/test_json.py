import json

import pytest

from corads_gym.errors import InputError
from corads_gym.reading import limits, read_payoffs

RECORDS = [
    {"date": f"2025-03-0{day}", "ad": ad, "revenue": revenue}
    for day, ad, revenue in [(3, "a", 1.5), (3, "b", 4), (4, "a", "2.5"), (4, "b", None)]
]
EXPECTED = {"a": [1.5, 2.5], "b": [4, 0]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS),
        json.dumps({"paging": {"next": None}, "errors": [], "data": RECORDS}, indent=2),
        "\r\n".join(map(json.dumps, RECORDS)) + "\r\n\r\n",
    ],
    ids=["list", "key", "lines"],
)
def test_records_are_found_whatever_the_file_is_called(write, by_ad, text, encoding):
    assert by_ad(read_payoffs(write(text, "export.txt", encoding))) == EXPECTED


def test_one_of_two_lists_must_be_chosen(read, by_ad):
    text = json.dumps({"march": RECORDS, "april": RECORDS[:2]})
    with pytest.raises(InputError, match="--sheet"):
        read(text)
    assert by_ad(read(text, sheet="march")) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(RECORDS)[:-20], "JSON"),
        ("[" * 100_000 + "]" * 100_000, "nest"),
        ('{"a":' * 17 + "1" + "}" * 17, "nest"),
        ('{"error": "no access"}', "columns found are 'error'"),
        ("[]", "record"),
    ],
    ids=["cut short", "deep lists", "deep objects", "no list", "empty"],
)
def test_other_json_is_explained(write, text, message):
    with pytest.raises(InputError, match=message):
        read_payoffs(write(text, "export.json"))


def test_brackets_in_a_name_are_no_nesting(read):
    records = [record | {"ad": record["ad"] + '\\"' + "[" * 40} for record in RECORDS]
    assert len(read(json.dumps(records)).table.ads) == 2


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS", "MAX_BYTES"])
def test_the_limits_on_size_hold(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="limit"):
        read(json.dumps(RECORDS))
