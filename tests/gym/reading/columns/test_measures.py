"""Measures are never ads, and ads with names like measures stay ads."""

import pytest

from corads_gym import InputError


def table(names, subject=None):
    head, lead = (f"{subject},", "Spring,") if subject else ("", "")
    rows = (f"{lead}2025-03-0{day}{f',{day}' * len(names.split(','))}\n" for day in (1, 2, 3))
    return f"{head}Date,{names}\n{''.join(rows)}"


@pytest.mark.parametrize("subject", [None, "Campaign name"])
@pytest.mark.parametrize(
    "names",
    [
        "Impressions,Reach,Link taps,Baskets,Signups",
        "Total impressions,Amount spent (USD),Wishes,Sparks,Hearts",
        "People reached,Doors,Windows",
        "Kettle,Toaster,Spend",
        "Kettle impressions,Kettle clicks,Toaster impressions,Toaster spend",
        "Facebook spend,Google impressions,Shop purchases",
        "Охват,Лайки,Репосты",
        "リーチ,保存,いいね",
    ],
)
def test_measures_are_refused_as_ads(read, names, subject):
    with pytest.raises(InputError, match=r"measures, not ads.*--layout wide"):
        read(table(names, subject))
    assert read(table(names, subject), layout="wide").table.ads == tuple(names.split(","))


@pytest.mark.parametrize(
    "names",
    [
        "Summer sales,Cost cutter,Reach for the stars",
        "Kettle clicks,Toaster clicks",
        "Brand,Sales,Generic,Video",
        "Pro,Basic,Winter sale",
        "April,May,June",
    ],
)
def test_ads_may_have_such_words_in_their_names(read, names):
    assert read(table(names)).table.ads == tuple(names.split(","))


def test_one_measure_among_many_ads_is_left_out(read):
    ads = [f"unit {number}" for number in range(30)]
    reading = read(table(",".join([*ads, "Impressions"])))
    assert list(reading.table.ads) == ads
    assert "of measures" in reading.describe()


@pytest.mark.parametrize(
    "header",
    [
        "date,ad_id,impression,click",
        "Day,Creative,Imp,Conversion",
        "日付,広告ID,インプレッション,クリック",
        "日期,广告名称,展现量,点击",
        "日期,廣告編號,曝光次數,點擊數",
        "Дата,№ объявления,Показ,Клик",
    ],
)
def test_names_match_in_the_singular_and_in_other_scripts(read, by_ad, header):
    rows = "2025-03-01,11,90,1,7\n2025-03-01,12,80,2,7\n2025-03-02,11,70,3,8\n"
    assert by_ad(read(f"{header},position\n{rows}")) == {"11": [1, 3], "12": [2, None]}


def test_a_singular_inside_a_longer_name_is_no_payoff(read):
    text = "date,ad,Conversion lag,Clicks\n2025-03-01,a,9,1\n2025-03-01,b,9,2\n"
    assert read(text).sources[0].payoff_column == "Clicks"
