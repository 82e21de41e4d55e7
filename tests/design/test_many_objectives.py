"""Past the exact limit, the campaign and the command go on with an estimate."""

import numpy as np
import pandas as pd
import pytest
from cases import sphere
from fastehvi_rs.design import Campaign


def table(m, n):
    """On a sphere, so that every row is on the front."""
    points = sphere(n, m)
    return pd.DataFrame(
        np.c_[points[:, :2], points], columns=["a", "b", *(f"y{j}" for j in range(m))]
    )


def test_it_is_said_once_and_can_be_forbidden(recwarn):
    rows = table(12, 60)

    def chosen(**options):
        campaign = Campaign(rows, ["a", "b"], minimize=list(rows)[2:], **options)
        campaign.tell(rows[:36])
        return pd.concat([campaign.ask(), campaign.ask()])

    exact = chosen(exact=True)
    assert not recwarn.list
    assert chosen().score.tolist() == pytest.approx(exact.score.tolist(), abs=0.15)
    assert ["estimated along rays" in str(warning.message) for warning in recwarn] == [True]


def test_the_command(shell):
    rows = table(16, 70)
    goals = f"--minimize {','.join(list(rows)[2:])}"
    started = pd.concat([rows[:60], rows[["a", "b"]][60:]]).to_csv()
    said = shell(f"suggest started.csv --features a,b {goals} -n 2", started=started)
    assert np.isfinite(said.column("score")).all()
    assert said.err.count("estimated along rays") == said.err.count("--exact") == 1
    line = f"replay t.csv --features a,b {goals} --runs 1 --initial 60 --steps 2"
    said = shell(line, t=rows.to_csv())
    assert (said.status, said.err.count("estimated along rays")) == (0, 1)
