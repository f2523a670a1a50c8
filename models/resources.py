"""What kind of plant each of ERCOT's resource types is."""

from enum import StrEnum


class Category(StrEnum):
    NUCLEAR = "nuclear"
    HYDRO = "hydro"
    STORAGE = "storage"
    WIND = "wind"
    SOLAR = "solar"
    COAL = "coal"
    COMBINED_CYCLE = "combined_cycle"
    GAS = "gas"
    OTHER = "other"
    DC_TIE = "dc_tie"
    CONTROLLABLE_LOAD = "controllable_load"
    RELAY_LOAD = "relay_load"  # any Load Resource that SCED cannot move


CATEGORIES = {
    "NUC": Category.NUCLEAR,
    "HYDRO": Category.HYDRO,
    "PWRSTR": Category.STORAGE,
    "ESR": Category.STORAGE,
    "WIND": Category.WIND,
    "PVGR": Category.SOLAR,
    "CLLIG": Category.COAL,
    "CCGT90": Category.COMBINED_CYCLE,
    "CCLE90": Category.COMBINED_CYCLE,
    "GSREH": Category.GAS,
    "GSNONR": Category.GAS,
    "GSSUP": Category.GAS,
    "SCGT90": Category.GAS,
    "SCLE90": Category.GAS,
    "DSL": Category.OTHER,
    "RENEW": Category.OTHER,
    "OTHER": Category.OTHER,
    "DCTIE": Category.DC_TIE,
}

LOADS = {"CLR": Category.CONTROLLABLE_LOAD, "NCLR": Category.RELAY_LOAD}
# What has no Mitigated Offer Floor.
UNBOUNDED = (*LOADS.values(), Category.DC_TIE)

# The statuses that have rules of their own, by the flag that telemetry gives each.
NAMED_STATUSES = {
    "is_ruc": "ONRUC",
    "is_starting": "STARTUP",
    "is_stopping": "SHUTDOWN",
    "is_on_hold": "ONHOLD",
    "is_testing": "ONTEST",
}
