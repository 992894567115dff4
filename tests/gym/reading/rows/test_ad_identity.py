"""Which rows are of the same ad."""

import pytest

from corads_gym import InputError
from corads_gym.reading import read_payoffs

HEADER = "Date,Ad ID,Ad name,Clicks\n"
TWINS = HEADER + "2025-03-01,101,New,50\n2025-03-01,102,New,5\n2025-03-01,103,Whisk,35\n"
RESPELT = "Date,Ad,Revenue\n2025-03-01,Kettle,1\n2025-03-02,Kettle,2\n2025-03-0{},KETTLE,3\n"


def test_two_ids_that_share_a_name_are_two_ads(read, by_ad):
    assert by_ad(read(TWINS)) == {"New (101)": [50], "New (102)": [5], "Whisk": [35]}


def test_a_column_that_the_user_names_is_used_alone(read, by_ad):
    reading = read(TWINS, ad_column="Ad name")
    assert by_ad(reading) == {"New": [55], "Whisk": [35]}
    assert "merges ads with different ids" in reading.describe()


def test_ids_hold_across_joined_files(write, by_ad):
    later = write(HEADER + "2025-03-02,102,New,6\n2025-03-02,,Whisk,30\n", "later.csv")
    found = by_ad(read_payoffs([write(TWINS), later]))
    assert found == {"New (101)": [50, None], "New (102)": [5, 6], "Whisk": [35, 30]}


def test_an_id_that_numbers_the_rows_parts_no_ads(read):
    rows = "".join(f"{row},2025-03-0{row},{'ab'[row % 2]},1\n" for row in range(1, 7))
    assert read("id,date,ad,revenue\n" + rows).table.ads == ("a", "b")


def test_spellings_are_one_ad_unless_they_share_a_period(read, by_ad):
    reading = read(RESPELT.format(3))
    assert by_ad(reading) == {"Kettle": [1, 2, 3]}
    assert "never share a period" in reading.describe()
    for apart in (read(RESPELT.format(2)), read(RESPELT.format(3), exact_names=True)):
        assert apart.table.ads == ("KETTLE", "Kettle")


def test_spellings_with_different_ids_stay_apart(read):
    assert read(HEADER + "2025-03-01,1,new,1\n2025-03-02,2,NEW,1\n").table.ads == ("NEW", "new")


def test_ads_can_be_excluded(read):
    assert read(TWINS, exclude=["New (102)", "Whisk"]).table.ads == ("New (101)",)
    with pytest.raises(InputError, match="--exclude names 'Wisk'"):
        read(TWINS, exclude="Wisk")
