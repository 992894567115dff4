import pandas as pd
import pytest

from corads_gym.reading import read_frame


def report(impressions, ads=("boots", "hats")):
    days = ["2025-01-13", "2025-01-13", "2025-01-14", "2025-01-14"]
    return pd.DataFrame({"Day": days, "Ad": ads * 2, "Conv. value": 2.5, "Impr.": impressions})


@pytest.mark.parametrize(
    ("frame", "options", "note"),
    [
        (report([100, 900, 100, 900]), {}, "9.0 times the impressions of another"),
        (report([100, 900, 100, 900]), {"per": "Impressions"}, None),
        (report([100, 120, 100, 120]), {}, None),
        (report([100, 900, 100, "?"]), {}, None),
        (report([900, 900, 900, 1]), {"per": "Impr."}, "under 1% of the usual traffic in 1 case"),
        (report(100, ("Boots", "boots.")), {}, "look alike"),
    ],
)
def test_what_could_mislead_is_noted(frame, options, note):
    notes = read_frame(frame, **options).notes
    assert [note in each for each in notes] == [True] * bool(note)
