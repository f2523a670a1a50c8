"""Which tables each kind of scenario reads and writes. A what-if is a replay."""

import re
from dataclasses import dataclass

from assets.tables import DISPATCH, FIDELITY, LEDGER, REAL_TIME_INPUTS

REPLAY = "replay"
OBSERVED = "observed"
SCENARIO_NAME = re.compile(r"\w[\w .-]{0,63}")
SCENARIO_NAME_RULE = "use up to 64 letters, digits, spaces, `_`, `-` and `.`"


@dataclass(frozen=True)
class Tables:
    inputs: tuple[str, ...]
    day_inputs: tuple[str, ...]  # a day exists if one of these has rows
    solved: tuple[str, ...]  # stored with the day
    derived: tuple[str, ...]  # each published by its own asset


LEDGER_DECISIONS = ("manual_overrides", "cap_decisions", "opening_ledger", "irol_decisions")
_OUTCOMES = (
    "published_constraints",
    "constraint_postings",
    "published_lambdas",
    "published_lmps",
    "price_adders",
    "published_reserve_prices",
    "published_prices",
    "published_peaker_net_margins",
)

_REPLAY = Tables(
    inputs=tuple(name for name in REAL_TIME_INPUTS if name not in _OUTCOMES[-2:]),
    day_inputs=("demand", "telemetry"),
    solved=(*DISPATCH, *FIDELITY),
    derived=tuple(name for name in LEDGER if name != "peaker_net_margins"),
)
_OBSERVED = Tables(
    inputs=("shift_factors", "fuel_prices", *LEDGER_DECISIONS, *_OUTCOMES),
    day_inputs=_OUTCOMES,
    solved=(
        "sced_runs",
        "cct_results",
        "shadow_prices",
        "lmps",
        "reserve_prices",
        "settlement_point_prices",
    ),
    derived=tuple(LEDGER),
)

# What the choice of Resources C, D and H reads, in either kind.
RELIEVER_INPUTS = ("resources", "resource_nodes", "shift_factors", "mitigated_offer_caps")


def tables_of(scenario: str) -> Tables:
    return _OBSERVED if scenario == OBSERVED else _REPLAY
