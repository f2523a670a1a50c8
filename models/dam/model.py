"""The Day-Ahead Market in Pyomo: least offer cost less bid revenue, with penalties."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import pyomo.environ as pyo

from models.dam.commitment import add_commitment
from models.dam.formulation import Formulation, Rows, Term, is_number, total
from models.dam.market import REFERENCE, Kind, ReserveOffer, Supply
from models.dam.steps import pieces
from models.services import Product, Service


def formulate(
    form: Formulation, rows: Rows, requirements_mw: Mapping[tuple[int, Product], float]
) -> Formulation:
    add_commitment(form)
    _add_bids(form)
    _add_reserve_offers(form)
    _add_reserve_demand(form, requirements_mw)
    _add_power_balance(form)
    _add_network(form, rows)
    form.model.cost = pyo.Objective(expr=total(form.costs) + 0 * form.quantity(0))
    return form


def _add_bids(form: Formulation) -> None:
    """An obligation flows from its source to its sink. A CRR that is sold frees what it took."""
    for bid in form.market.bids:
        sign, (mw, price) = -1 if bid.kind.is_buying else 1, bid.curve[-1]
        if bid.is_fixed or bid.is_multi_hour:
            award = form.block(("bid", bid.name), bid, mw, sign * price)
        else:
            award = form.along(("bid", bid.name, bid.hour), pieces(bid.curve, 0, mw, sign))
        form.bid_awards.append(award)
        at = form.injections[bid.hour]
        if bid.kind is Kind.PTP_OBLIGATION:
            at[bid.point].append(award)
            at[bid.sink].append(-award)
        elif bid.kind is not Kind.CRR_OFFER:
            at[bid.point].append(sign * award)


def _add_reserve_offers(form: Formulation) -> None:
    market = form.market
    blocks: dict[tuple[str, int, str], list[tuple[ReserveOffer, Term]]] = defaultdict(list)
    held: dict[tuple[str, int], dict[str, list[Term]]] = defaultdict(lambda: defaultdict(list))
    for offer in market.reserve_offers:
        key = "reserve", offer.resource, offer.block, offer.service, offer.is_offline
        award = form.block(key, offer, offer.mw, offer.price)
        form.reserve_awards.append(award)
        blocks[offer.resource, offer.hour, offer.block].append((offer, award))
        way = "offline" if offer.is_offline else "down" if offer.service is Service.REGDN else "up"
        held[offer.resource, offer.hour][way].append(award)
    running: dict[tuple[str, int], list[Term]] = defaultdict(list)
    for (resource, hour), is_on in form.is_on.items():
        running[market.train(resource), hour].append(is_on)
    for (resource, hour, _), linked in blocks.items():
        mw = max(offer.mw for offer, _ in linked)
        if len(linked) > 1:
            form.at_most(total(award for _, award in linked), mw)
        # A whole commitment implies these. They tighten the relaxation.
        if (resource, hour) in form.is_on:
            is_off = 1 - total(running[market.train(resource), hour])
            for is_offline, can in ((False, form.is_on[resource, hour]), (True, is_off)):
                own = [award for offer, award in linked if offer.is_offline == is_offline]
                if own and not is_number(can):
                    form.at_most(total(own), mw * can)
    for supply in market.supplies:
        if awards := held.get((supply.resource, supply.hour)):
            is_running = total(running[market.train(supply.resource), supply.hour])
            _limit_reserves(form, supply, awards, is_running)


def _limit_reserves(
    form: Formulation, supply: Supply, awards: Mapping[str, Sequence[Term]], is_running: Term
) -> None:
    key = supply.resource, supply.hour
    is_on, output = form.is_on[key], form.output[key]
    if "up" in awards:
        form.at_most(output + total(awards["up"]), supply.hsl_mw * is_on)
    if "down" in awards and (supply.three_part or supply.lsl_mw < 0):
        form.at_most(supply.lsl_mw * is_on, output - total(awards["down"]))
    elif "down" in awards:
        form.at_most(total(awards["down"]), max(supply.hsl_mw, 0) * is_on)
    if "offline" in awards:
        form.at_most(total(awards["offline"]), max(supply.hsl_mw, 0) * (1 - is_running))


def _add_reserve_demand(
    form: Formulation, requirements_mw: Mapping[tuple[int, Product], float]
) -> None:
    market, rules = form.market, form.rules
    offered: dict[tuple[int, Product], list[tuple[ReserveOffer, Term]]] = defaultdict(list)
    for offer, award in zip(market.reserve_offers, form.reserve_awards, strict=True):
        offered[offer.hour, offer.service.product].append((offer, award))
    for key in sorted({*offered, *requirements_mw, *market.demand_curves}):
        awarded, plan = total(award for _, award in offered[key]), requirements_mw.get(key, 0)
        if curve := market.demand_curves.get(key):
            wanted = form.along(("demand", *key), pieces(curve, 0, plan := curve[-1][0], -1))
        else:
            short = (
                form.penalty(("reserve", *key), rules.dam_reserve_penalties[key[1]]) if plan else 0
            )
            wanted = plan - short
        # A block that is all or nothing can overshoot.
        spare = form.quantity(None) if any(offer.is_fixed for offer, _ in offered[key]) else 0
        form.equal(awarded - spare, wanted, ("reserve", *key))
        if key[1] is Product.RRS:
            full = market.requirements_mw.get(key, plan)
            for services, most in (
                ((Service.FFR,), rules.ffr_limit_mw),
                ((Service.FFR, Service.UFR), rules.ffr_and_relay_share_of_rrs * full),
            ):
                form.at_most(total(mw for own, mw in offered[key] if own.service in services), most)


def _add_power_balance(form: Formulation) -> None:
    for (hour, point), mw in form.market.demand_mw.items():
        form.injections[hour][point].append(-mw)
    price = form.rules.dam_imbalance_penalty
    for hour, at in form.injections.items():
        under, over = (form.penalty((way, hour), price) for way in ("under", "over"))
        form.equal(
            total(term for terms in at.values() for term in terms) + under, over, ("energy", hour)
        )


def _add_network(form: Formulation, rows: Rows) -> None:
    net: dict[int, dict[int, Term]] = {}
    sold = [
        (bid, award)
        for bid, award in zip(form.market.bids, form.bid_awards, strict=True)
        if bid.kind is Kind.CRR_OFFER
    ]
    for (hour, constraint), row in rows.items():
        if hour not in net:
            at = form.injections[hour].items()
            net[hour] = {point: _named(form, total(own)) for point, own in at if point != REFERENCE}
        flow = total(
            float(row.factors[point]) * mw for point, mw in net[hour].items() if row.factors[point]
        )
        kept = total(
            row.option_factor(bid.point, bid.sink) * (bid.curve[-1][0] - award)
            for bid, award in sold
            if bid.hour == hour
        )
        key = "network", hour, constraint
        room = float(row.limit_mw - row.fixed_flow_mw)
        form.at_most(flow + kept, room + form.penalty(key, row.penalty), key)


def _named(form: Formulation, injection: Term) -> Term:
    """A variable for each point keeps the constraints' rows short."""
    if is_number(injection):
        return injection
    form.equal(variable := form.model.quantity.add(), injection)
    return variable
