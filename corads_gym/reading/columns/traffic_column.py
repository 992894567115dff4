"""Finding the count that payoffs are per: impressions, or the visitors or sends of other trades."""

from corads_gym.notes import Caveat
from corads_gym.reading import vocabulary
from corads_gym.reading.columns.figures import numeric
from corads_gym.reading.sheet import Column

_LEAST_PER_PAYOFF = 2


def find_impressions(columns: list[Column], rate: str = "") -> Column | None:
    """The count that weights `rate`: of page views for a page's rate, otherwise of impressions."""
    if vocabulary.mentions("not_per_impression", rate):
        return None
    words = set(vocabulary.key(rate).split())
    topic = "traffic" if "page" in words else "impressions"
    counts = [c for c in columns if _is_count(c) and vocabulary.measure(c.name) == topic]

    def fitness(column: Column) -> tuple[int, int]:
        own = set(vocabulary.key(column.name).split())
        return len(own & words), -len(own)

    return max(counts, key=fitness, default=None)


def find_traffic(columns: list[Column], payoff: str = "") -> Column | None:
    """The impressions; failing those the visitors, deliveries, sends, sessions or views."""
    others = [column for column in columns if column.name != payoff]
    rate = payoff if vocabulary.is_rate(payoff) else ""
    if impressions := find_impressions(others, rate):
        return impressions
    # A conversion rate is per click or per visitor, and a cost per click is per neither.
    if rate and not vocabulary.is_chance(rate):
        return None
    ranks = {c: rank for c in others if _is_count(c) and (rank := _trade_rank(c.name))}
    return min(ranks, key=ranks.__getitem__, default=None)


def only_traffic_of_rate(columns: list[Column], rate: Column, notes: list[str]) -> Column | None:
    """The impressions behind a rate that is usually per click, if they are the only count."""
    known = [c for c in columns if _is_count(c) and vocabulary.measure(c.name)]
    if not vocabulary.is_chance(rate.name) or known != [find_impressions(columns)]:
        return None
    notes.append(
        Caveat(
            f"{rate.label} was taken to be per {known[0].label}. If it is per click, the answer is "
            "too sure: export the clicks too. Otherwise --per confirms it."
        )
    )
    return known[0]


def find_unnamed_traffic(columns: list[Column], payoff: Column) -> Column | None:
    """A count of an unknown name that dwarfs a count of payoffs in every row, as traffic would."""
    paid = payoff.plain_numbers
    if paid is None or vocabulary.is_money(payoff.name) or (paid != paid.round()).any():
        return None
    for column in numeric(columns):
        shown = column.plain_numbers
        is_unknown = not (vocabulary.is_known(column.name) or vocabulary.is_outcome(column.name))
        if not is_unknown or shown is None or len(shown) != len(paid):
            continue
        if (shown == shown.round()).all() and (shown > _LEAST_PER_PAYOFF * paid).all():
            return column
    return None


def _is_count(column: Column) -> bool:
    return column.kind == "number" and not (
        vocabulary.mentions("comparison", column.name) or vocabulary.is_id(column.name)
    )


def _trade_rank(name: str) -> tuple[int, int] | None:
    level = vocabulary.level_mentioned("reach", name)
    if level is None or vocabulary.measure(name) not in ("traffic", None):
        return None
    # "Converted users" and "Bounced sessions" are outcomes.
    if vocabulary.mentions("outcome", name) or vocabulary.mentions("less", name):
        return None
    return level, len(vocabulary.key(name).split())
