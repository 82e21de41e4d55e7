"""qLogEHVI and qLogNEHVI give BoTorch's values, on whichever path."""

import inspect
import itertools

import fastehvi_rs as fe
import numpy as np
import pytest
import torch
from botorch.acquisition.multi_objective import logei
from botorch.acquisition.multi_objective.base import MultiObjectiveMCAcquisitionFunction
from botorch.acquisition.multi_objective.multi_output_risk_measures import (
    MultiOutputExpectation,
    MultiOutputWorstCase,
)
from botorch.acquisition.multi_objective.objective import (
    GenericMCMultiOutputObjective,
    IdentityMCMultiOutputObjective,
    WeightedMCMultiOutputObjective,
)
from botorch.exceptions.errors import UnsupportedError
from botorch.models import KroneckerMultiTaskGP, ModelListGP, SingleTaskGP, SingleTaskVariationalGP
from botorch.models.ensemble import EnsembleModel
from botorch.models.model import ModelList
from botorch.models.transforms import Log
from botorch.models.transforms.input import InputPerturbation
from botorch.sampling import IIDNormalSampler, ListSampler
from botorch.sampling.index_sampler import IndexSampler
from botorch.utils.multi_objective.box_decompositions import (
    FastNondominatedPartitioning,
    NondominatedPartitioning,
)
from fastehvi_rs.integrations.botorch import qLogEHVI, qLogNEHVI
from gps import data, ensemble, members, multi_task, sobol, uniform, with_known_cost
from torch.testing import assert_close

pytestmark = pytest.mark.filterwarnings("ignore::botorch.exceptions.warnings.BotorchWarning")

TheirEHVI = logei.qLogExpectedHypervolumeImprovement
TheirNEHVI = logei.qLogNoisyExpectedHypervolumeImprovement
REF = [-1.2, -1.2]
SHARP = {"tau_max": 1e-5, "tau_relu": 1e-8}
FIRST_TWO = IdentityMCMultiOutputObjective([0, 1])


def noisy(X, Y):
    return SingleTaskGP(X, Y, torch.full_like(Y, 0.003))


def perturbed(X, Y):
    shifts = InputPerturbation(torch.tensor([[0, 0], [0.1, -0.05]]).to(X))
    return SingleTaskGP(X, Y, input_transform=shifts)


class Lines(EnsembleModel):
    _num_outputs = 2

    def __init__(self, X, Y):
        super().__init__()
        self.slopes = uniform(5, 2, 2) - 0.8

    def forward(self, X):
        return X.unsqueeze(-3) @ self.slopes


def generic(function):
    return {"objective": GenericMCMultiOutputObjective(lambda Y, X=None: function(Y, X))}


def bounded(*constraints, **options):
    return {"objective": FIRST_TWO, "constraints": list(constraints), "eta": 1e-6, **options}


# The model, its outputs, the options, and a word of the path.
CASES = {
    "plain": (noisy, 2, {}, "exact"),
    "no constraints": (noisy, 2, {"constraints": []}, "exact"),
    "weights": (
        *(noisy, 3),
        {"objective": WeightedMCMultiOutputObjective(torch.tensor([1.5, -0.5]), [-1, 0], 3)},
        "exact",
    ),
    "opaque but affine": (noisy, 2, generic(lambda Y, X: (Y.flip(-1) + 0.2) / 0.7), "exact"),
    "two-sided": (
        *(noisy, 3),
        bounded(lambda Y: 2 * Y[..., 2] + 0.6, lambda Y: -0.7 - Y[..., -1]),
        "exact",
    ),
    "known cost": (with_known_cost, 2, {}, "exact"),
    "known limit": (with_known_cost, 3, bounded(lambda Y: -0.6 - Y[..., 2]), "exact"),
    "ensemble": (ensemble, 2, {}, "exact"),
    "variational": (
        lambda X, Y: ModelList(*(SingleTaskVariationalGP(X, y[:, None]) for y in Y.T)),
        *(2, {}, "exact"),
    ),
    "target": (noisy, 2, generic(lambda Y, X: -(Y + 0.4).abs()), "not affine"),
    "far kink": (noisy, 2, generic(lambda Y, X: Y.clamp_max(50)), "not affine"),
    "sum": (noisy, 3, generic(lambda Y, X: Y[..., :2] + 0.3 * Y[..., 2:]), "not affine"),
    "bound on an objective": (noisy, 2, bounded(lambda Y: -0.6 - Y[..., 0]), "shares its output"),
    "curved": (noisy, 3, bounded(lambda Y: Y[..., 2] ** 2 - 0.4), "not affine"),
    "soft": (noisy, 3, bounded(lambda Y: -0.5 - Y[..., 2], eta=torch.tensor([0.2])), "soft"),
    "log": (
        lambda X, Y: SingleTaskGP(X, (2 * Y).exp(), outcome_transform=Log()),
        *(2, {}, "reference point of a log-normal"),
    ),
    "Kronecker": (KroneckerMultiTaskGP, 2, {}, "correlated"),
    "expectation": (perturbed, 2, {"objective": MultiOutputExpectation(2)}, "one-to-many"),
    "worst case": (perturbed, 2, {"objective": MultiOutputWorstCase(2)}, "one-to-many"),
    "lines": (Lines, 2, {}, "Gaussian posterior"),
}


def sampler_for(model, count):
    if isinstance(model, Lines):
        return IndexSampler(torch.Size([count]), seed=1)
    if type(model) is ModelList:
        kinds = [
            IIDNormalSampler if hasattr(m, "likelihood") else IndexSampler for m in model.models
        ]
        return ListSampler(*(kind(torch.Size([8 * count]), seed=i) for i, kind in enumerate(kinds)))
    return sobol(count, seed=1)


@torch.no_grad()
def agree(ours, theirs, at, share=0.025):
    expected = theirs(at).exp()
    assert expected.max() > 1e-3
    assert_close(ours(at).exp(), expected, rtol=share, atol=share * expected.max().item() / 2)


@pytest.mark.parametrize(("make", "outputs", "options", "path"), CASES.values(), ids=CASES)
def test_values_agree(make, outputs, options, path):
    X, Y = data(outputs, n=5)
    model = make(X, Y)
    front = FastNondominatedPartitioning(torch.tensor(REF).to(Y), Y[:3, :2] - 0.1)
    for ours, theirs, known, own in [
        (qLogEHVI, TheirEHVI, front, {}),
        (qLogNEHVI, TheirNEHVI, X, {"cache_root": False}),
    ]:
        if theirs is TheirNEHVI and options.get("constraints") == []:
            own["constraints"] = None  # BoTorch's own class fails on an empty list.
        reference = {**options, "constraints": options.get("constraints") or None, **own, **SHARP}
        count = 512 if make is ensemble else 2048
        theirs = theirs(model, REF, known, sampler_for(model, count), **reference)
        ours = ours(model, REF, known, sampler_for(model, 4096), **options)
        for q in (1, 3):
            agree(ours, theirs, uniform(4, q, 2), 0.05 if make is Lines else 0.025)
        assert path in ours.path(uniform(1, 2))
        assert ours.path(uniform(2, 2)).startswith("sampled: ")


@pytest.mark.parametrize(("make", "outputs", "options", "path"), CASES.values(), ids=CASES)
def test_gradients(make, outputs, options, path):
    X, Y = data(outputs, n=5)
    function = qLogNEHVI(make(X, Y), REF, X, X_pending=uniform(1, 2), **options)
    # A variational model caches a graph of its input, which the last check would go through twice.
    check = {"eps": 1e-7, "atol": 1e-3, "rtol": 1e-2, "check_undefined_grad": False}
    for q in (1, 2):
        assert torch.autograd.gradcheck(function, uniform(2, q, 2).requires_grad_(), **check)


def brute_force(model, X, points, count=6000):
    """The mean gain over joint samples of everything."""
    with torch.no_grad():
        samples = sobol(count)(model.posterior(torch.cat([X, points]))).numpy()
    volumes = [
        [fe.hypervolume(rows, REF, maximize=True) for rows in (sample, sample[: len(X)])]
        for sample in samples
    ]
    return np.subtract(*np.mean(volumes, axis=0))


@pytest.mark.parametrize(
    ("make", "q"), [(multi_task, 1), (multi_task, 3), (noisy, 8), (noisy, 30), (multi_task, 12)]
)
def test_against_brute_force(make, q):
    """Under a MultiTaskGP, BoTorch's baseline samples shift with the candidate."""
    X, Y = data(2, n=5)
    model, points = make(X, Y), uniform(q, 2)
    value = qLogNEHVI(model, REF, X, sobol(1024))(points).exp().item()
    assert value == pytest.approx(brute_force(model, X, points), rel=0.02)


def test_the_exact_path_has_no_sampling_error():
    X, Y = data(3)
    model, at = ModelListGP(*members(X, Y)), uniform(6, 1, 2)
    objective = WeightedMCMultiOutputObjective(torch.tensor([2.0, -1.0]), [1, 0])
    function = qLogEHVI(
        *(model, [-3, -1], None, sobol(2), objective, [lambda Y: Y[..., 2] + 0.5]), Y=objective(Y)
    )
    with torch.no_grad():
        posterior = model.posterior(at)
    mean, std = posterior.mean[:, 0].numpy(), posterior.variance[:, 0].sqrt().numpy()
    front = fe.Front(objective(Y).numpy(), [-3, -1], maximize=True)
    expected = front.log_ehvi(mean[:, [1, 0]] * [2, -1], std[:, [1, 0]] * [2, 1])
    expected += fe.log_feasibility(mean[:, 2:], std[:, 2:], upper=-0.5)
    assert_close(function(at), torch.tensor(expected), rtol=1e-9, atol=0)


def test_a_dependence_on_the_input_is_found_where_it_begins():
    X, Y = data(2)
    penalised = generic(lambda Y, X: Y - 0.3 * (X[..., :1] > 0.99))
    model, at = noisy(X, Y), torch.tensor([[[0.995, 0.1]], [[0.5, 0.5]]]).to(X)
    ours = qLogNEHVI(model, REF, X, sobol(2048), **penalised)
    assert ours.path(at[1]) == "exact"
    agree(ours, TheirNEHVI(model, REF, X, sobol(2048), **penalised, **SHARP), at)
    assert ours.path(at[1]).startswith("sampled")


@pytest.mark.parametrize(
    "options",
    [{}, {"cache_pending": False}, {"max_iep": 2}, {"max_iep": 1}],
    ids=str,
)
def test_pending_points_count_as_in_botorch(options):
    X, Y = data(2, n=5)
    model, pending = noisy(X, Y), uniform(2, 2)
    theirs = TheirNEHVI(model, REF, X, sobol(2048), **options, **SHARP)
    theirs.set_X_pending(pending)
    agree(
        qLogNEHVI(model, REF, X, sobol(2048), X_pending=pending, **options),
        theirs,
        uniform(4, 1, 2),
    )


def test_without_incremental_nehvi_the_pending_gain_is_included():
    """BoTorch's own takes that gain between unrelated samples, clamped at 0, which inflates it."""
    X, Y = data(2, n=5)
    model, points = noisy(X, Y), uniform(3, 2)
    function = qLogNEHVI(model, REF, X, sobol(2048), X_pending=points[:2], incremental_nehvi=False)
    expected = brute_force(model, X, points)
    assert function(points[2:]).exp().item() == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("shape", [(2, 2), (4, 2, 2)])
def test_pending_points_add_to_qlogehvi(shape):
    X, Y = data(2, n=5)
    arguments = (noisy(X, Y), REF, FastNondominatedPartitioning(torch.tensor(REF).to(Y), Y))
    options = {"sampler": sobol(2048), "X_pending": uniform(*shape), **SHARP}
    agree(qLogEHVI(*arguments, **options), TheirEHVI(*arguments, **options), uniform(4, 1, 2))


def test_batched_models_broadcast():
    (X, Y), at = data(2, n=5), uniform(3, 2, 1, 2)
    model = SingleTaskGP(X.expand(2, -1, -1), torch.stack([Y, Y.flip(-1) + 0.1]))
    arguments = (model, REF, FastNondominatedPartitioning(torch.tensor(REF).to(Y), Y))
    for points in (at, at[:, :1], at[0]):
        agree(qLogEHVI(*arguments), TheirEHVI(*arguments, sobol(2048), **SHARP), points)


def test_an_empty_baseline():
    X, Y = data(2)
    model, at = noisy(X, Y), uniform(4, 1, 2)
    assert_close(qLogNEHVI(model, REF, X[:0])(at), qLogEHVI(model, REF, Y=Y[:0])(at))


@pytest.mark.parametrize(("ours", "theirs"), [(qLogEHVI, TheirEHVI), (qLogNEHVI, TheirNEHVI)])
def test_signatures(ours, theirs):
    assert issubclass(ours, MultiObjectiveMCAcquisitionFunction)
    pairs = zip(
        *(inspect.signature(kind).parameters.values() for kind in (theirs, ours)), strict=False
    )
    for wanted, own in itertools.filterfalse(lambda pair: pair[0].name == "partitioning", pairs):
        assert (own.name, own.default, own.kind) == (wanted.name, wanted.default, wanted.kind)


def test_what_would_change_the_value_is_refused():
    X, Y = data(3)
    model, ref = SingleTaskGP(X, Y), torch.full((3,), -2.0).to(Y)
    with pytest.raises(UnsupportedError, match=r"alpha=0\.01"):
        qLogNEHVI(model, ref, X, alpha=0.01)
    with pytest.raises(UnsupportedError, match=r"alpha=0\.01"):
        qLogEHVI(model, ref, NondominatedPartitioning(ref, Y, alpha=0.01))
    with pytest.raises(UnsupportedError, match="probability"):
        qLogNEHVI(model, ref, X, constraints=[lambda Y: Y[..., 0].sigmoid()], fat=[None])
    with pytest.raises(ValueError, match="3 objectives, but ref_point has 2"):
        qLogNEHVI(model, ref[:2], X)
