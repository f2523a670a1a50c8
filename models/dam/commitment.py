"""Resources in the Day-Ahead Market: output, starts, and minimum up and down times."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import ceil, isfinite

from models.dam.formulation import Formulation, Term, is_number, total
from models.dam.market import Supply, Unit
from models.dam.steps import pieces


def add_commitment(form: Formulation) -> None:
    market = form.market
    sides: dict[tuple[str, int], set[bool]] = defaultdict(set)
    for offer in market.reserve_offers:
        sides[offer.resource, offer.hour].add(offer.is_offline)
    trains: dict[str, dict[int, list[Supply]]] = defaultdict(lambda: defaultdict(list))
    for supply in market.supplies:
        trains[market.train(supply.resource)][supply.hour].append(supply)
    for by_hour in trains.values():
        for rivals in by_hour.values():
            for supply in rivals:
                _add_output(form, supply, sides[supply.resource, supply.hour], len(rivals) > 1)
            if len(rivals) > 1:
                form.at_most(total(form.is_on[own.resource, own.hour] for own in rivals), 1)
        supplies = [supply for rivals in by_hour.values() for supply in rivals]
        resources = sorted({supply.resource for supply in supplies})
        _add_startup_costs(form, by_hour, resources)
        for resource in resources if not form.pricing else ():
            _add_minimum_times(form, resource, market.unit(resource))


def _add_output(form: Formulation, supply: Supply, sides: set[bool], has_rivals: bool) -> None:
    """`sides` says whether it offers reserves on-line (false), off-line (true) or both."""
    key, three_part = (supply.resource, supply.hour), supply.three_part
    can_run = bool(three_part or supply.curve or False in sides)
    is_chosen = three_part or has_rivals or True in sides
    is_on = form.choice(("on", *key)) if can_run and is_chosen else int(can_run)
    high = min(supply.hsl_mw, supply.curve[-1][0]) if supply.curve else 0
    if three_part:
        low, at_low = supply.lsl_mw, three_part.min_energy_price * supply.lsl_mw
    else:
        # Storage buys below 0 MW, and its cost is counted from there.
        low = min(max(supply.lsl_mw, supply.curve[0][0]), 0) if supply.curve else 0
        at_low = -sum(piece.cost(piece.width_mw) for piece in pieces(supply.curve, low, 0))
    form.is_on[key] = is_on
    form.output[key] = low * is_on + form.along(
        ("supply", *key), pieces(supply.curve, low, high), is_on
    )
    form.costs.append(at_low * is_on)
    form.injections[supply.hour][supply.point].append(form.output[key])


def _was_on(form: Formulation, resource: str, hour: int) -> Term:
    """Before the day, it is as long on or off as it has been, and was the opposite before that."""
    if hour >= 0:
        return form.is_on.get((resource, hour), 0)
    hours = form.market.unit(resource).hours_online
    return int((hours > 0) == (-hour <= ceil(abs(hours)) if isfinite(hours) else True))


def _add_startup_costs(
    form: Formulation, by_hour: Mapping[int, Sequence[Supply]], resources: Sequence[str]
) -> None:
    for hour, rivals in by_hour.items():
        offers = {own.resource: own.three_part.startup_costs for own in rivals if own.three_part}
        if not any(map(any, offers.values())):
            continue
        least = [_hot_start(form, hour, {name: own[0] for name, own in offers.items()}, resources)]
        for name, costs in offers.items():
            unit = form.market.unit(name)
            for hours, cost in zip(
                (unit.intermediate_hours, unit.cold_hours), costs[1:], strict=True
            ):
                if isfinite(hours):
                    recent = range(hour - max(ceil(hours), 1), hour)
                    ran = total(
                        _was_on(form, other, earlier) for other in resources for earlier in recent
                    )
                    least.append(cost * (form.is_on[name, hour] - ran))
        form.costs.append(least[0] if len(least) == 1 else _most(form, least))


def _hot_start(
    form: Formulation, hour: int, costs: Mapping[str, float], resources: Sequence[str]
) -> Term:
    """A combined cycle that moves to a dearer configuration pays the difference.

    Each layer of cost is paid for on its own, which makes the relaxation far tighter.
    """
    layers = []
    for below, cost in pairwise(sorted({0, *costs.values()})):
        now = total(form.is_on[name, hour] for name in costs if costs[name] >= cost)
        # A configuration that ran and has no offer now is taken to have cost as much as any.
        before = total(
            _was_on(form, name, hour - 1) for name in resources if costs.get(name, cost) >= cost
        )
        layers.append((cost - below) * _most(form, [now - before]))
    return total(layers)


def _most(form: Formulation, terms: Sequence[Term]) -> Term:
    """The largest of them and 0, for a term of the cost."""
    if all(map(is_number, terms)):
        return max(0, *terms)
    most = form.quantity(None)
    for term in terms:
        form.at_most(term, most)
    return most


def _add_minimum_times(form: Formulation, resource: str, unit: Unit) -> None:
    """They bind the market's own starts and stops, in the hours in which it has a choice."""
    for least, sign in ((unit.min_up_hours, 1), (unit.min_down_hours, -1)):
        changes: list[Term] = []
        for hour in range(form.market.hours if least > 1 else 0):
            is_on = _was_on(form, resource, hour)
            if is_number(is_on):
                changes.append(0)
                continue
            changes.append(form.quantity(1))
            form.at_most(sign * (is_on - _was_on(form, resource, hour - 1)), changes[-1])
            is_owed = 0 < sign * unit.hours_online < least - hour
            recent = total(changes[max(hour + 1 - ceil(least), 0) :])
            form.at_most(recent + int(is_owed), is_on if sign > 0 else 1 - is_on)
