"""Our `FastNondominatedPartitioning` beside BoTorch's, and inside BoTorch's own functions."""

import pickle
from pathlib import Path

import pytest
import torch
from botorch.acquisition.multi_objective import analytic, logei, monte_carlo
from botorch.models import SingleTaskGP
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.multi_objective.box_decompositions import BoxDecompositionList, non_dominated
from fastehvi_rs.integrations.botorch import FastNondominatedPartitioning
from gps import data, uniform, value_and_gradient

BOTH = [FastNondominatedPartitioning, non_dominated.FastNondominatedPartitioning]


def improvement(partitioning, y):
    lower, upper = partitioning.get_hypercell_bounds()
    return (torch.minimum(upper, y[:, None]) - lower).clamp_min(0).prod(-1).sum(-1)


@pytest.mark.filterwarnings("ignore:.*has known numerical issues")
@pytest.mark.parametrize("m", [2, 3, 4, 6])
def test_botorchs_functions_give_the_same_values_and_gradients(m):
    X, Y = data(m, 7)
    model, ref, at = SingleTaskGP(X, Y).eval(), Y.min(0).values - 0.1, uniform(5, 2, 2)
    results = []
    for partitioning in (kind(ref, Y) for kind in BOTH):
        sampler = SobolQMCNormalSampler(torch.Size([16]), seed=0)
        exact = analytic.ExpectedHypervolumeImprovement(model, ref.tolist(), partitioning)
        sampled = monte_carlo.qExpectedHypervolumeImprovement(model, ref, partitioning, sampler)
        results.append((*value_and_gradient(exact, at[:, :1]), *value_and_gradient(sampled, at)))
        smoothed = logei.qLogExpectedHypervolumeImprovement(model, ref, partitioning, sampler)
        torch.testing.assert_close(smoothed(at).exp(), sampled(at), rtol=0.1, atol=1e-4)
    torch.testing.assert_close(*results)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("m", [2, 3, 5])
def test_updates_from_nothing(m, dtype):
    ref, probes = torch.zeros(m, dtype=dtype), 1.2 * uniform(50, m).to(dtype)
    ours, theirs = (kind(ref) for kind in BOTH)
    for Y in (uniform(0, m), -uniform(2, m), uniform(4, m), uniform(5, m)):
        for partitioning in (ours, theirs):
            partitioning.update(Y.to(dtype))
        torch.testing.assert_close(improvement(ours, probes), improvement(theirs, probes))
        torch.testing.assert_close(ours.compute_hypervolume(), theirs.compute_hypervolume())
    again = pickle.loads(pickle.dumps(ours))
    assert torch.equal(again.get_hypercell_bounds(), ours.get_hypercell_bounds())


def test_gradients_reach_the_outcomes_and_the_reference_point():
    def hypervolume(ref, Y):
        return FastNondominatedPartitioning(ref, Y).compute_hypervolume()

    inputs = -uniform(4), uniform(9, 4)
    assert torch.autograd.gradcheck(hypervolume, [own.requires_grad_() for own in inputs])


def test_batches_and_lists():
    Y = uniform(3, 6, 3)
    batched = (kind(torch.zeros(2).to(Y), Y[..., :2]) for kind in BOTH)
    listed = (BoxDecompositionList(*(kind(torch.zeros(3).to(Y), y) for y in Y)) for kind in BOTH)
    for pair in (batched, listed):
        torch.testing.assert_close(*(own.compute_hypervolume() for own in pair))


def test_a_stored_partitioning_goes_on():
    """Never rewrite the file: it stands for what users have stored."""
    path = Path(__file__).parents[1] / "stored/botorch1_partitioning.pickle"
    stored = pickle.loads(path.read_bytes())
    assert stored.compute_hypervolume() == 10
    stored.update(torch.tensor([[3.0, 2.0, 3.0]]))
    assert stored.compute_hypervolume() == 18


def test_the_memory_limit():
    with pytest.raises(MemoryError, match="raise memory_limit"):
        FastNondominatedPartitioning(torch.zeros(7), torch.rand(40, 7), memory_limit=10_000)
