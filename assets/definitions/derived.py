"""Each step of the cap ledger as its own asset, for `replay` and for `observed`."""

import dagster as dg

from assets.definitions.common import BACKFILL, WarehouseResource, days_of, materialized, table_spec
from assets.stages.publish import publish
from assets.tables.scenarios import OBSERVED, tables_of

_LINEAGE = {
    "constraint_hours": ["shadow_prices", "manual_overrides"],
    "irresolvable_triggers": ["constraint_hours"],
    "resource_selections": ["irresolvable_triggers", "shift_factors", "mitigated_offer_caps"],
    "cap_decision_outcomes": ["irresolvable_triggers", "cap_decisions"],
    "net_margins": [
        "resource_selections",
        "cap_decision_outcomes",
        "settlement_point_prices",
        "fuel_prices",
    ],
    "follow_up_deadlines": ["net_margins"],
    "irol_reviews": ["sced_runs", "irol_decisions", "shift_factors"],
    "shadow_price_caps": ["net_margins", "opening_ledger", "irol_reviews"],
    "cap_resets": ["shadow_price_caps"],
    "monthly_constraint_summaries": ["constraint_hours"],
    "peaker_net_margins": [
        "settlement_point_prices",
        "fuel_prices",
        "published_peaker_net_margins",
    ],
}


def ledger_assets(scenario: str) -> list[dg.AssetsDefinition]:
    return [_ledger_asset(scenario, table) for table in tables_of(scenario).derived]


def _ledger_asset(scenario: str, table: str) -> dg.AssetsDefinition:
    group = "observed_cap_ledger" if scenario == OBSERVED else "cap_ledger"
    spec = table_spec(table, group, _LINEAGE[table], scenario)

    @dg.multi_asset(name=f"{scenario}_{table}", specs=[spec], backfill_policy=BACKFILL)
    def step(
        context: dg.AssetExecutionContext, warehouse: WarehouseResource
    ) -> dg.MaterializeResult[None]:
        store = warehouse.open()
        publish(store, scenario, table, days_of(context))
        with store.read() as connection:
            return materialized(context, connection, table, scenario)

    return step
