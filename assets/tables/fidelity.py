"""What a replay had to work out from ERCOT's files, and how near to ERCOT it came."""

from assets.tables.schema import (
    CONSTRAINT,
    CONSTRAINT_KEY,
    RESOURCE,
    SETTLEMENT_POINT,
    Column,
    ResultTable,
    Type,
    by_name,
)

FIDELITY = by_name(
    ResultTable(
        "resource_mappings",
        "The settlement point of each resource with telemetry, and how it was found.",
        ("resource",),
        (
            RESOURCE,
            SETTLEMENT_POINT,
            Column(
                "mapped_by",
                Type.TEXT,
                "`given`, `unit`, `joint_owner`, `combined_cycle`, or `unmapped` (it is its own)",
            ),
            Column("mean_mw", Type.NUMBER, "Mean size of ERCOT's base point, or of output", "MW"),
        ),
    ),
    ResultTable(
        "estimated_shift_factors",
        "Shift factors estimated from the day's published LMPs and shadow prices. Absent is 0.",
        (*CONSTRAINT_KEY, "settlement_point"),
        (
            *CONSTRAINT,
            SETTLEMENT_POINT,
            Column("shift_factor", Type.NUMBER, "The estimate"),
            Column("standard_error", Type.NUMBER, "Its standard error"),
        ),
    ),
    ResultTable(
        "shift_factor_fits",
        "Where each of ERCOT's active constraints got its shift factors, and how well they fit.",
        CONSTRAINT_KEY,
        (
            *CONSTRAINT,
            Column("source", Type.TEXT, "`supplied`, `estimated` or `none`"),
            Column("reason", Type.TEXT, "Why there are none"),
            Column("binding_runs", Type.COUNT, "Runs in which ERCOT's shadow price is above 0"),
            Column("shadow_price_share", Type.NUMBER, "Its share of the day's shadow prices"),
            Column("standard_error", Type.NUMBER, "The largest among its estimates"),
            Column("residual", Type.NUMBER, "Root mean square LMP error in those runs", "$/MWh"),
            Column("r_squared", Type.NUMBER, "Share of the congestion in those LMPs explained"),
        ),
    ),
    ResultTable(
        "inferred_offer_caps",
        "Mitigated Offer Caps read off ERCOT's step 2 curves, one row a point.",
        ("resource", "mw", "price"),
        (
            RESOURCE,
            Column("mw", Type.NUMBER, "Quantity at the point", "MW"),
            Column("price", Type.NUMBER, "The cap there", "$/MWh"),
            Column("capped_runs", Type.COUNT, "Runs in which ERCOT capped the resource"),
            Column(
                "is_confirmed", Type.FLAG, "It slopes or recurs; otherwise it is an upper bound"
            ),
        ),
    ),
    ResultTable(
        "replay_accuracy",
        "Each day's replay against whatever ERCOT published. Null is nothing to compare with.",
        (),
        (
            Column("lambda_runs", Type.COUNT, "Runs with a published lambda"),
            Column("mean_abs_lambda_error", Type.NUMBER, "Mean absolute error", "$/MWh"),
            Column("max_abs_lambda_error", Type.NUMBER, "Largest absolute error", "$/MWh"),
            Column("lambda_within_1_dollar_share", Type.NUMBER, "Share of those runs within $1"),
            Column("base_points", Type.COUNT, "Published base points, held and off-line included"),
            Column("base_point_within_1_mw_share", Type.NUMBER, "Share of them met within 1 MW"),
            Column("mcpcs", Type.COUNT, "Products and runs with a published MCPC"),
            Column("mean_abs_mcpc_error", Type.NUMBER, "Mean absolute error", "$/MW per hour"),
            Column(
                "reserve_awards", Type.COUNT, "Awards, ours or ERCOT's, in runs with published ones"
            ),
            Column("award_within_1_mw_share", Type.NUMBER, "Share of them that agree within 1 MW"),
            Column("cct_results", Type.COUNT, "Constraints and runs with a `CCTStatus`"),
            Column("cct_agreement_share", Type.NUMBER, "Share of them with the same verdict"),
            Column(
                "published_mitigated_resources", Type.COUNT, "On-line resources that ERCOT capped"
            ),
            Column("mitigated_resources", Type.COUNT, "Resources that the replay flagged"),
            Column("both_mitigated_resources", Type.COUNT, "Resources in both sets"),
            Column(
                "cap_agreement_share", Type.NUMBER, "Share of ERCOT's caps that the ledger gives"
            ),
            Column("shadow_price_covered_share", Type.NUMBER, "Share with shift factors behind it"),
            Column("mapped_mw_share", Type.NUMBER, "Share of MW with a settlement point"),
            Column("unmapped_mw", Type.NUMBER, "Mean MW without one", "MW"),
        ),
    ),
)
