"""A live agent's record as a JSON file.

The file holds what the agent was told, not what it inferred, so it outlives changes to any agent.
Only an agent that chooses for each visitor stores its model, as its visitors have no bound.
"""

import hashlib
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from corads_agents.advice.live.contextual import ContextualLearner, takes_context
from corads_agents.advice.live.packing import is_worth_packing, packed, unpacked
from corads_agents.advice.live.record import Ad, Record, checked_label, checked_name
from corads_agents.networks.archives import reporting_damage
from corads_agents.networks.saved_policy import SavedPolicy, checked_policy, header_of
from corads_gym import checks
from corads_gym.arrays import Floats, Ints
from corads_gym.errors import InputError, naming, warn
from corads_gym.files import check_keys, keep_copy, read_settings, to_json, write_atomically
from corads_gym.model.prior import Prior
from corads_gym.segments import Breakdown, Segments
from corads_gym.table import checked_attribute

FORMAT = 5
"""An agent is written in the oldest format that holds it. From 2 on, it may have a policy."""
_KEYS_ADDED_IN = {
    2: ("impressions", "event_size", "attributes"),
    3: ("variances", "minimise"),
    4: ("name", "labels", "has_totals", "segments", "per_money"),
    5: ("contextual",),
}
_KIND = "corads-gym live agent"
_KEYS = ("kind", "agent", "seed", "horizon", "prior", "ads", "history_periods", "periods")
_PRIOR_KEYS = ("mean", "covariance", "noise_variance")
_AD_KEYS = ("name", "added", "like", "retired")
_SEGMENT_KEYS = ("periods", "ads", "amounts", "impressions")
_Value = TypeVar("_Value")


def write_record(record: Record, path: Path, earlier: Collection[str]) -> str:
    """Save `record`, and return the file's digest. `earlier` holds those of its own states."""
    _check_suffix(path)
    if path.exists() and not _holds_an_agent(path):
        raise InputError(f"{path} exists, and is not a saved agent. Choose another path.")
    copy = keep_copy(path) if _would_lose(path, record, earlier) else None
    content = to_json(_document(record)).encode()
    write_atomically(path, content)
    if copy is not None:
        warn(
            f"{path} held another agent, or a state of this one with something that it lacks. "
            f"That file is kept as {copy}. Load an agent just before you change and save it."
        )
    return hashlib.sha256(content).hexdigest()


def file_digest(path: Path) -> str:
    """It is empty if there is no file to read."""
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return ""


def _would_lose(path: Path, record: Record, earlier: Collection[str]) -> bool:
    if not path.exists() or not path.stat().st_size or file_digest(path) in earlier:
        return False
    try:
        old = read_record(path)
    except InputError:
        return True
    then = replace(
        record,
        periods=record.periods[: len(old.periods)],
        impressions=record.impressions[: len(old.periods)],
        labels={place: label for place, label in record.labels.items() if place < len(old.periods)},
        has_totals=old.has_totals,
    )
    then.ads = {name: ad for name, ad in record.ads.items() if name in old.ads}
    return _document(old) != _document(then)


def _document(record: Record) -> dict[str, Any]:
    prior = record.prior and {
        "mean": record.prior.mean.tolist(),
        "covariance": record.prior.covariance.tolist(),
        "noise_variance": record.prior.noise_variance,
    }
    document = {
        "format": 1,
        "kind": _KIND,
        "agent": record.agent,
        "seed": record.seed,
        "horizon": record.horizon,
        "prior": prior,
        "ads": [
            {key: getattr(ad, key, name) for key in _AD_KEYS} for name, ad in record.ads.items()
        ],
        "history_periods": record.history_periods,
        "periods": record.periods,
    }
    attributes = {name: ad.attributes for name, ad in record.ads.items() if ad.attributes}
    if record.policy is not None:
        weights = {name: array.tolist() for name, array in record.policy.weights.items()}
        document["policy"] = {"header": header_of(record.policy), "weights": weights}
    fourth = {
        "name": record.name,
        "labels": [record.labels.get(place) for place in range(len(record.periods))],
        "has_totals": record.has_totals,
        "segments": record.segments and _segments_document(record.segments),
        "per_money": record.per_money,
    }
    needs_fourth = bool(record.labels or record.contextual)
    needs_fourth |= any(fourth[key] for key in fourth if key != "labels")
    if is_worth_packing(record.periods, len(record.ads)):
        needs_fourth, fourth["periods"] = True, packed(record.spread_out(record.periods))
        fourth["impressions"] = packed(record.spread_out(record.impressions))
    needs_third = needs_fourth or record.minimise or record.variances
    if needs_third or record.policy is not None or attributes or any(record.impressions):
        added = record.impressions, record.event_size, attributes
        document |= {"format": 2, **dict(zip(_KEYS_ADDED_IN[2], added, strict=True))}
    if needs_third:
        document |= {"format": 3, "variances": record.variances, "minimise": record.minimise}
    if needs_fourth:
        document |= {"format": 4, **fourth}
    if record.contextual is not None:
        document |= {"format": 5, "contextual": record.contextual.to_dict()}
    return document


def _segments_document(rows: Segments) -> dict[str, Any]:
    breakdowns = {
        name: dict(zip(Breakdown._fields, (values, codes.tolist(), is_audience), strict=True))
        for name, (values, codes, is_audience) in rows.breakdowns.items()
    }
    return {key: getattr(rows, key).tolist() for key in _SEGMENT_KEYS} | {"breakdowns": breakdowns}


def read_record(path: Path) -> Record:
    _check_suffix(path)
    document = read_settings(path)
    if document.get("kind") != _KIND:
        raise InputError(f"{path} is not a saved agent. Give a file that LiveAgent.save wrote.")
    with reporting_damage(path):
        policy = _policy(document.pop("policy", None))
    with naming(path):
        keys: tuple[str, ...] = _KEYS
        for version, added in _KEYS_ADDED_IN.items():
            is_older = document.get("format") in range(version)
            if not is_older:
                keys += added
        check_keys(document, keys, FORMAT)
        record = _record(_with_keys("The file", document, ("format", *keys)))
    record.policy = policy
    return record


def _policy(stored: Any) -> SavedPolicy | None:
    if stored is None:
        return None
    weights = {name: np.array(each, np.float32) for name, each in stored["weights"].items()}
    return checked_policy(stored["header"], weights)


def _record(document: dict[str, Any]) -> Record:
    periods, impressions = document["periods"], document.get("impressions")
    entries = _typed("ads", document["ads"], list)
    if is_packed := isinstance(periods, str) and isinstance(impressions, str):
        names = list(_ads(entries, checks.MAX_HORIZON))
        periods = unpacked("periods", periods, names, -checks.MAX_PAYOFF)
        impressions = unpacked("impressions", impressions, names, 0)
    periods = _typed("periods", periods, list)
    prior = document["prior"]
    record = Record(
        document["agent"],
        document["seed"],
        document["horizon"],
        None if prior is None else Prior(**_with_keys("prior", prior, _PRIOR_KEYS)),
        _ads(entries, len(periods)),
        checks.whole_number("history_periods", document["history_periods"], 0, len(periods)),
        name=document.get("name"),
        has_totals=checks.boolean("has_totals", document.get("has_totals", False)),
        per_money=checks.boolean("per_money", document.get("per_money", False)),
    )
    labels = _typed("labels", document.get("labels", []), list)[: len(periods)]
    record.labels = {
        place: text for place, each in enumerate(labels) if (text := checked_label(each))
    }
    if document.get("segments") is not None:
        record.segments = _segments(document["segments"], record.history_periods, len(record.ads))
    record.periods = periods
    if "impressions" not in document:
        impressions = [{} for _ in periods]
    record.impressions = _typed("impressions", impressions, list)
    _check_periods(record, is_packed)
    if document.get("event_size") is not None:
        record.event_size = checks.real_number("event_size", document["event_size"], minimum=0)
    record.minimise = checks.boolean("minimise", document.get("minimise", False))
    record.variances = {
        record.known(name): checks.real_number("A variance", variance, minimum=0)
        for name, variance in _typed("variances", document.get("variances", {}), dict).items()
    }
    for name, attributes in _typed("attributes", document.get("attributes", {}), dict).items():
        checked = {
            k: checked_attribute(k, v)
            for k, v in _typed("An ad's attributes", attributes, dict).items()
        }
        record.ads[name] = replace(record.ads[record.known(name)], attributes=checked)
    if takes_context(record.agent):
        record.contextual = _contextual(record, document.get("contextual"))
    return record


def _contextual(record: Record, stored: object) -> ContextualLearner:
    learner = ContextualLearner(record.agent, len(record.ads), record.horizon)
    try:
        learner.restore(_typed("contextual", stored, dict))
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"Its model is damaged ({error}). Restore a good copy.") from None
    return learner


def _check_periods(record: Record, is_packed: bool) -> None:
    """Packed figures were checked as they were unpacked."""
    if len(record.impressions) != len(record.periods):
        raise InputError("impressions must have an entry for each period. Restore a good copy.")
    for place, (payoffs, shown) in enumerate(zip(record.periods, record.impressions, strict=True)):
        if not is_packed:
            record.periods[place] = record.checked_period(_typed("A period", payoffs, dict))
        if not is_packed or len(payoffs) < len(record.ads):
            shown = _typed("A period's impressions", shown, dict)
            record.impressions[place] = record.checked_impressions(shown, payoffs)


def _segments(stored: object, periods: int, num_ads: int) -> Segments:
    parts = _with_keys("segments", stored, (*_SEGMENT_KEYS, "breakdowns"))
    count = len(_typed("The segments' ads", parts["ads"], list))

    def figures(name: str, values: object) -> Floats:
        found = checks.finite_array(f"The segments' {name}", values, 1e30)
        if found.shape != (count,):
            raise InputError(
                f"The segments' {name} must have an entry for each row. Restore a good copy."
            )
        return found

    def places(name: str, values: object, size: int) -> Ints:
        found = figures(name, values)
        if ((found < 0) | (found >= size)).any():
            raise InputError(
                f"The segments' {name} must be from 0 to {size - 1}. Restore a good copy."
            )
        return found.astype(np.int64)

    breakdowns = {}
    for name, each in _typed("breakdowns", parts["breakdowns"], dict).items():
        column = _with_keys("A breakdown", each, Breakdown._fields)
        values = tuple(map(str, _typed("A breakdown's values", column["values"], list)))
        codes = places("codes", column["codes"], len(values))
        breakdowns[name] = Breakdown(
            values, codes, checks.boolean("is_audience", column["is_audience"])
        )
    impressions = figures("impressions", parts["impressions"])
    if not breakdowns or (impressions <= 0).any():
        raise InputError(
            "segments must have a breakdown, and impressions in each row. Restore a good copy."
        )
    rows = places("periods", parts["periods"], periods), places("ads", parts["ads"], num_ads)
    return Segments(*rows, figures("amounts", parts["amounts"]), impressions, breakdowns)


def _ads(entries: list[Any], periods: int) -> dict[str, Ad]:
    ads: dict[str, Ad] = {}
    for entry in entries:
        name, added, like, retired = map(_with_keys("An ad", entry, _AD_KEYS).get, _AD_KEYS)
        if checked_name(name) in ads:
            raise InputError(f"ads holds {name!r} more than once. Give each ad its own name.")
        if like is not None and checked_name(like) not in ads:
            raise InputError(f"{name!r} is like {like!r}, which is no earlier ad. Correct it.")
        if added is not None:
            added = checks.whole_number("added", added, 0, periods)
        ads[checked_name(name)] = Ad(added, like, checks.boolean("retired", retired))
    return ads


def _with_keys(what: str, value: object, keys: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(value, dict) or value.keys() != set(keys):
        raise InputError(f"{what} must hold exactly {', '.join(keys)}. Restore a good copy.")
    return value


def _typed(what: str, value: object, kind: type[_Value]) -> _Value:
    if not isinstance(value, kind):
        wanted = "a list" if kind is list else "an object"
        raise InputError(f"{what} must be {wanted}. Restore a good copy.")
    return value


def _check_suffix(path: Path) -> None:
    if path.suffix.lower() != ".json":
        raise InputError(f"A saved agent's file must be named *.json, got {path}.")


def _holds_an_agent(path: Path) -> bool:
    try:
        # An empty file, as tempfile makes, has nothing to lose.
        return not path.stat().st_size or read_settings(path).get("kind") == _KIND
    except InputError:
        return False
