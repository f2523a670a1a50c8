"""The Ancillary Service Offers that SCED uses, proxies included (Protocols 6.5.7.3(5))."""

from dataclasses import replace

import numpy as np

from models.arrays import Flags, Floats, Ints
from models.market import ReserveMarket, ReserveOffers, Telemetry
from models.rules.values import Rules
from models.services import PRODUCT_OF, PRODUCTS, SERVICES, Product

# A proxy is never cheaper than the resource's offers of these slower products, which come first.
_SLOWER = {
    Product.NSPIN: (),
    Product.ECRS: (Product.NSPIN,),
    Product.RRS: (Product.ECRS, Product.NSPIN),
    Product.REGUP: (Product.ECRS, Product.NSPIN),
    Product.REGDN: (),
}


def capability_mw(market: ReserveMarket, rules: Rules) -> Floats:
    """Resource by service: the most that its status and telemetry allow. NaN is not telemetered."""
    minutes = [rules.reserve_ramp_minutes.get(service, 1) for service in SERVICES]
    return np.where(market.is_eligible, market.capability * minutes, 0)


def offers_in_use(
    market: ReserveMarket, capability: Floats, telemetry: Telemetry, rules: Rules
) -> ReserveOffers:
    offers = market.offers
    is_online = telemetry.is_online[offers.resource]
    is_disclosed = np.zeros(len(capability), dtype=bool)
    is_disclosed[offers.resource[offers.is_disclosed]] = True
    offers = offers.take(np.where(is_online, offers.is_for_online, offers.is_for_offline))

    highest = np.full((len(capability), len(PRODUCTS)), -np.inf)
    cell = offers.resource, PRODUCT_OF[offers.service]
    np.maximum.at(highest, cell, offers.price)
    has_proxy = (capability > 0) & ~is_disclosed[:, None]
    price = _proxy_prices(highest, has_proxy, proxy_floors(market, rules))

    # All that a unit committed by RUC offers is at one price.
    is_ruc = telemetry.is_ruc & ~is_disclosed
    price[is_ruc] = np.maximum(highest[is_ruc], rules.ruc_reserve_offer_floor)
    is_raised = is_ruc[offers.resource]
    offers = replace(
        offers,
        price=np.where(is_raised, price[cell], offers.price),
        is_proxy=offers.is_proxy | is_raised,
    )

    # The Protocols' proxy is one block of the whole resource, which never binds before its limits.
    offers = _with(offers, has_proxy, capability, price[:, PRODUCT_OF], is_proxy=True)
    own_price = np.full_like(capability, rules.self_provision_price)
    return _with(
        offers, market.self_provided_mw > 0, market.self_provided_mw, own_price, is_proxy=False
    )


def proxy_floors(market: ReserveMarket, rules: Rules) -> Floats:
    """By product: just under its demand curve at nearly all of the plan."""
    mw = rules.proxy_reserve_plan_share * market.plan_mw
    value = np.where(mw <= market.demand.mw[:, -1], market.demand.price_at(mw), 0)
    floors: Floats = np.minimum(value, rules.proxy_reserve_price_ceiling) - rules.proxy_step_price
    return np.maximum(floors, 0)


def _proxy_prices(highest: Floats, has_proxy: Flags, floors: Floats) -> Floats:
    """Resource by product."""
    price, offered = np.maximum(highest, floors), highest.copy()
    for product, slower in _SLOWER.items():
        own = PRODUCTS.index(product)
        price[:, own] = np.max(
            [price[:, own], *(offered[:, PRODUCTS.index(p)] for p in slower)], axis=0
        )
        is_built = has_proxy[:, own == PRODUCT_OF].any(axis=1)
        offered[is_built, own] = price[is_built, own]
    return price


def _with(
    offers: ReserveOffers, is_added: Flags, mw: Floats, price: Floats, *, is_proxy: bool
) -> ReserveOffers:
    """With a block of its own for each flagged resource and service."""
    resource, service = np.nonzero(is_added)
    block: Ints = offers.block.max(initial=-1) + 1 + np.arange(len(resource))
    yes = np.ones(len(resource), dtype=bool)
    added = resource, service, block, mw[is_added], price[is_added], yes & is_proxy, ~yes, yes, yes
    return ReserveOffers(*map(np.append, vars(offers).values(), added))
