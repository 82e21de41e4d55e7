"""A campaign as built-in types, for its pickle. A key that a release added may be missing."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._optimiser import Origin, Status
from .._spec import CampaignSpec
from .formulas import outcomes_as_once_read
from .notices import Notices, warn_in_python
from .setup import Setup
from .state import CampaignState


def stored(state: CampaignState) -> dict[str, Any]:
    designs, setup, results = state.store.designs, state.setup, state.store.results
    known = dict(zip(setup.known_names, designs.candidates.known.T, strict=True))
    columns = {name: column.tolist() for name, column in designs.table.items()}
    columns |= {name: known[name].tolist() for name in setup.listed_names}
    labels, size = designs.table.index.tolist(), designs.pool_size
    return {
        "index": labels[:size],
        "pool": {name: column[:size] for name, column in columns.items()},
        "others": (labels[size:], {name: column[size:] for name, column in columns.items()}),
        "options": {**setup.spec.keywords(), "categorical": list(designs.features.levels)},
        "outcomes": list(setup.outcomes.names),
        "batch_size": state.batch_size,
        "rows": results.designs.tolist(),
        "values": results.values.tolist(),
        "errors": None if np.isnan(results.errors).all() else results.errors.tolist(),
        "sides": results.sides.tolist() if results.sides.any() else 0,
        "lost": results.lost.tolist() if results.lost.any() else False,
        "pending": state.store.running.designs.tolist(),
        "readings": dict(zip(setup.tests.readings, results.readings.T.tolist(), strict=True)),
        "ordered": [
            state.store.ordered.get(row, ()) for row in state.store.running.designs.tolist()
        ],
        "blocks": [("", *state.store.block_names)[label] for label in results.blocks],
        "controls": list(state.store.controls),
        "wells": dict(state.store.wells),
        "budget": state.budget,
        "rounds": results.rounds.tolist(),
        "measured_in": results.measured_in.tolist() if results.spans_rounds.any() else None,
        "round_labels": list(state.store.round_labels.given),
        "failed": results.failed.tolist(),
        "origins": [origin and tuple(origin) for origin in results.origins],
    }


def restored(fields: dict[str, Any]) -> CampaignState:
    pool, options = pd.DataFrame(fields["pool"], pd.Index(fields["index"])), fields["options"]
    names = [name for name in pool if name not in options.get("known", ())]
    spec = CampaignSpec.from_keywords(**{"features": names if len(pool) else (), **options})
    outcomes = fields.get("outcomes") or outcomes_as_once_read(spec)
    notices = Notices.silent()  # They were heard the first time.
    readings = fields.get("readings", {})
    setup = Setup(spec, pool if len(pool) else None, notices, [*outcomes, *readings], stored=True)
    notices.listener = warn_in_python
    state = CampaignState(setup, notices, fields.get("batch_size", 1), fields.get("budget"))
    store = state.store
    labels, columns = fields.get("others", ([], {}))
    if labels:
        others = pd.DataFrame(columns)
        known = others.reindex(columns=setup.known_names).to_numpy(float)
        store = store.with_designs(
            store.designs.extended(others[spec.feature_names], known, labels)
        )
    values = np.reshape(fields["values"], (-1, len(setup.outcomes.names)))
    origins = fields.get("origins", [None] * len(values))
    store, blocks = store.with_blocks(fields.get("blocks", [""] * len(values)))
    results = store.observed(
        np.array(fields["rows"], np.intp),
        values,
        status=np.where(
            fields.get("failed", setup.is_blank(values)), Status.FAILED, Status.MEASURED
        ),
        errors=fields.get("errors") or np.nan,
        sides=fields.get("sides", 0),
        lost=fields.get("lost", False),
        rounds=fields.get("rounds", 0),
        measured_in=fields.get("measured_in"),
        origins=[origin and Origin(*origin) for origin in origins],
        readings=np.reshape([*readings.values()], (len(readings), len(values))).T,
        blocks=blocks,
    )
    store = replace(store, results=results)
    state.store = store.with_running(fields["pending"], fields.get("ordered", ()))
    state.store = replace(
        state.store, controls=tuple(fields.get("controls", ())), wells=fields.get("wells", {})
    )
    state.label_rounds(fields.get("round_labels", ()))
    return state
