"""From a forecast to each ad's estimate, chance and share."""

import numpy as np

from corads_agents.advice.recommendation import AdEstimate, Recommendation
from corads_agents.advice.shares import SplitRequest, plan_shares, whole_impressions
from corads_agents.advice.wording import Terms, format_chance
from corads_gym.arrays import Bools, Floats, Ints
from corads_gym.forecasting.forecast import Predictions
from corads_gym.forecasting.impression_logs import by_day
from corads_gym.forecasting.rates.forecast import RateForecast
from corads_gym.notes import Caveat, caveats
from corads_gym.phrases import counted, listed, quoted
from corads_gym.table import PayoffTable

_RECENT_PERIODS, _LEAST_OF_USUAL = 7, 0.2


def advise(
    table: PayoffTable,
    forecast: Predictions,
    running: Bools,
    split: SplitRequest,
    rng: np.random.Generator,
    terms: Terms,
) -> Recommendation:
    """What `forecast` says of the ads that are `running`. Its `ad` has the largest share."""
    sign, values = -1.0 if table.minimise else 1.0, forecast.estimates()[0]
    ranked = [ad for ad in np.argsort(-values, kind="stable").tolist() if running[ad]]
    lowest = 0.0 if table.available.any() and np.nanmin(table.payoffs) >= 0 else -np.inf
    low, high = np.sort(sign * forecast.intervals(rng), axis=0).clip(lowest)
    estimates, gain_ends = (sign * values).clip(low, high), forecast.gains(rng, ranked[0])
    contenders, draws = forecast.draws(rng, running)
    chances = np.bincount(contenders[draws.argmax(axis=1)], minlength=len(values)) / len(draws)
    belief = forecast.planning_belief(running, split.traffic)
    shares = plan_shares(belief, running, split.steps_left, split.floor)
    current = _current_shares(table, running)
    whole = None if split.traffic is None else whole_impressions(shares, split.traffic, split.floor)
    seen, traffic = table.available, table.traffic.sum(axis=0).tolist()
    latest = np.where(seen.any(axis=0), len(table) - 1 - seen[::-1].argmax(axis=0), -1).tolist()
    gains, paid = (values - values[ranked[0]]).tolist(), table.totals.tolist()
    intervals, gain_intervals = (
        list(map(tuple, ends.T.tolist())) for ends in (np.array([low, high]), gain_ends)
    )
    by_ad = {
        table.ads[ad]: AdEstimate(
            estimate=float(estimates[ad]),
            interval=intervals[ad],
            chance_best=float(chances[ad]),
            last_seen=None if latest[ad] < 0 else table.periods[latest[ad]],
            payoff=paid[ad],
            impressions=None if table.impressions is None else traffic[ad],
            share=round(float(shares[ad]), 12),
            traffic=None if whole is None else int(whole[ad]),
            current_share=float(current[ad]),
            gain=gains[ad],
            gain_interval=gain_intervals[ad],
        )
        for ad in ranked
    }
    chosen = max(by_ad, key=lambda name: by_ad[name].share)
    notes = [*forecast.notes, *_untried_note(by_ad), *_loss_warning(by_ad, table)]
    if isinstance(forecast, RateForecast):
        notes += _overlap_warning(table.ads, forecast.groups, ranked, table.ads.index(chosen))
        notes += _raw_rate_note(by_ad, table.minimise)
        notes += _level_notes(forecast, terms)
    split_gains = _split_gains(shares - current, values, contenders, draws)
    leader = values[contenders].argmax()
    return Recommendation(
        chosen,
        by_ad,
        tuple(ad for ad in table.ads if ad not in by_ad),
        tuple(map(str, notes)),
        forecast.likeness,
        float(np.mean(draws.max(axis=1) - draws[:, leader])),
        warnings=caveats(notes),
        gain=float(split_gains.mean()),
        gain_interval=tuple(np.quantile(split_gains, [0.025, 0.975]).tolist()),
        _table=table,
        _terms=terms,
        _forecast=forecast,
    )


def _current_shares(table: PayoffTable, running: Bools) -> Floats:
    """Of the last period that was not cut short, or equal ones if there has been no traffic."""
    traffic = by_day(table).traffic * running
    recent = traffic[traffic.any(axis=1)][-_RECENT_PERIODS:]
    weights = running * 1.0
    if len(recent):
        totals = recent.sum(axis=1)
        weights = recent[totals >= _LEAST_OF_USUAL * np.median(totals)][-1]
    return np.asarray(weights / weights.sum())


def _split_gains(change: Floats, values: Floats, contenders: Ints, draws: Floats) -> Floats:
    """Draws of what a `change` of the shares gains. Other ads keep their estimates."""
    return np.asarray(change @ values + (draws - values[contenders]) @ change[contenders])


def _untried_note(ads: dict[str, AdEstimate]) -> list[str]:
    untried = [each.chance_best for each in ads.values() if each.impressions == 0]
    if len(untried) in (0, len(ads)):
        return []
    return [
        f"With no traffic yet, {counted(len(untried), 'ad')} had to be estimated from the others. "
        f"The chance that such an ad is the best is {format_chance(sum(untried))}. --exclude or "
        "--top leaves out any that will not run."
    ]


def _loss_warning(ads: dict[str, AdEstimate], table: PayoffTable) -> list[str]:
    # Revenue for each unit of money must be at least 1.
    even = 1.0 if table._context.per_money and table.event_size not in (None, 1) else 0.0
    if table.minimise or next(iter(ads.values())).estimate >= even:
        return []
    is_sure = max(ad.interval[1] for ad in ads.values()) < even
    return [
        Caveat(
            f"Every ad {'loses' if is_sure else 'probably loses'} money, so the split only makes "
            "the loss smaller. Showing none may be best."
        )
    ]


def _raw_rate_note(ads: dict[str, AdEstimate], minimise: bool) -> list[str]:
    (leader, first), sign = next(iter(ads.items())), -1 if minimise else 1
    flattered = [
        name
        for name, ad in ads.items()
        if ad.rate is not None and first.rate is not None
        if sign * ad.rate > sign * first.rate and ad.gain_interval[1] < 0
    ]
    if not flattered:
        return []
    return [
        f"The raw rate flatters {listed(flattered, 3)}. On the same days and with the same "
        f"audience, {quoted(leader)} does better now."
    ]


def _overlap_warning(
    names: tuple[str, ...], groups: Ints, ranked: list[int], chosen: int
) -> list[str]:
    known = [ad for ad in (chosen, *ranked) if groups[ad] >= 0]
    apart = [names[ad] for ad in known if groups[ad] != groups[known[0]]]
    if not apart:
        return []
    return [
        Caveat(
            f"{quoted(names[known[0]])} never ran side by side with {listed(apart, 3)}, so the gap "
            "between them may be a change in the market. Run them at the same time to find out."
        )
    ]


def _level_notes(forecast: RateForecast, terms: Terms) -> list[str]:
    if forecast.level.is_fading:
        return [
            f"The {terms.what} of the last periods fall away. If some are still to be reported, "
            "--lag N keeps the last N periods from lowering the estimates."
        ]
    if forecast.level.is_unknown:
        return [
            Caveat(
                "By --lag, no period is complete, so all the estimates may be far too low. The "
                "chances and the split still hold."
            )
        ]
    if forecast.level.pattern_chance > 0.9:
        return ["All ads' rates rise and fall in a regular cycle, which the estimates allow for."]
    return []
