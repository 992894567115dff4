"""Which records are of the same ad: ids part ads of one name, and spellings join."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from corads_gym.phrases import listed
from corads_gym.reading.rows.ad_names import AdKey
from corads_gym.reading.rows.records import Records
from corads_gym.reading.values.cells import folded

_USUAL_SHARE = 0.9


def identify_ads(parts: Sequence[Records], exact_names: bool, notes: list[str]) -> list[Records]:
    """`parts`, with one list of names for all, in which each ad stands once."""
    keys = list(dict.fromkeys(key for part in parts for key in part.keys))
    shown = _with_ids(keys, notes)
    named = _renamed(parts, shown)
    ids = {shown[key]: key[1] for key in keys if key[1]}
    usual = _usual_spellings(named, ids, exact_names, notes)
    return _renamed(named, {key: usual.get(key[0], key[0]) for key in named[0].keys})


def _with_ids(keys: list[AdKey], notes: list[str]) -> dict[AdKey, str]:
    ids_of, names_of = defaultdict(list), defaultdict(list)
    for name, number in keys:
        if number:
            ids_of[name].append(number)
            names_of[number].append(name)
    if shared := [name for name, numbers in ids_of.items() if len(numbers) > 1]:
        notes.append(
            f"Several ids share the name {listed(shared)}, so each is an ad, shown with its id. To "
            "merge them, give the column of names as --ad-column."
        )
    renamed = (names for names in names_of.values() if len(set(map(folded, names))) > 1)
    if names := next(renamed, None):
        notes.append(
            f"{listed(names)} share an id, and were read as different ads. If one ad was renamed, "
            "give the column of ids as --ad-column."
        )
    return {
        (name, number): f"{name} ({number})" if number and len(ids_of[name]) > 1 else name
        for name, number in keys
    }


def _renamed(parts: Sequence[Records], names: dict[AdKey, str]) -> list[Records]:
    places = {name: place for place, name in enumerate(dict.fromkeys(names.values()))}
    keys = [(name, "") for name in places]
    renamed = []
    for part in parts:
        new_numbers = np.array([places[names[key]] for key in part.keys])
        renamed.append(replace(part, keys=keys, ads=new_numbers[part.ads]))
    return renamed


def _usual_spellings(
    parts: Sequence[Records], ids: dict[str, str], exact_names: bool, notes: list[str]
) -> dict[str, str]:
    """For names that differ only in case, and never share a period, the one on most rows."""
    names, groups = parts[0].names, defaultdict(list)
    spellings = [*map(folded, names)]
    if len(set(spellings)) == len(names):
        return {}
    for ad, spelling in enumerate(spellings):
        groups[spelling].append(ad)
    alike = [group for group in groups.values() if len(group) > 1]
    group_of = np.full(len(names), -1)
    for number, group in enumerate(alike):
        group_of[group] = number
    frames = []
    for part in parts:
        frame = pd.DataFrame({"period": part.periods, "ad": part.ads, "group": group_of[part.ads]})
        frames.append(frame[(frame["group"] >= 0) & ~np.isnan(part.amounts)])
    all_rows = pd.concat(frames)
    rows = all_rows.drop_duplicates()
    side_by_side = set(rows["group"][rows.duplicated(["group", "period"])])
    if all(part.is_impression_log for part in parts):
        # All of a log's spellings share its days. But "a" and "A" with many rows each are two ads.
        rows = all_rows
        shares = rows.groupby("group")["ad"].agg(lambda ads: ads.value_counts(normalize=True).max())
        side_by_side &= set(shares.index[shares < _USUAL_SHARE])
    sizes = np.bincount(rows["ad"], minlength=len(names))

    usual: dict[str, str] = {}
    merged, apart = [], []
    for number, group in enumerate(alike):
        spellings = [names[ad] for ad in sorted(group, key=lambda ad: -sizes[ad])]
        has_one_id = len({ids[name] for name in spellings if name in ids}) <= 1
        if has_one_id and not exact_names and number not in side_by_side:
            usual |= dict.fromkeys(spellings, spellings[0])
            merged.append(spellings)
        else:
            apart.append(spellings)
    if merged:
        more = f", as do {len(merged) - 1:,} more sets of names" if merged[1:] else ""
        apart_in_time = "" if parts[0].is_impression_log else " and never share a period"
        notes.append(
            f"{listed(merged[0])} look alike{apart_in_time}{more}, so they were read as "
            "one ad; --exact-names keeps them apart."
        )
    if apart:
        notes.append(f"{listed(sorted(apart[0]))} look alike, and were read as different ads.")
    return usual
