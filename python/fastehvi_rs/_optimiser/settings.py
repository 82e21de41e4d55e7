"""The optimiser's tuned numbers, each with its reason. They are not public.

The code reads them through `settings()`. A benchmark or a test varies some with `overridden`:

    with overridden(feasibility_exponent=1.0):
        campaign.ask(4)
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Settings:
    """Every number that was chosen by measurement or judgement, grouped by what it steers."""

    # --- The space ---

    # A range that is rounded for people keeps at least this many values.
    rounded_values: int = 500
    # Levels may get a log scale if the greatest is this many times the least, and the log scale
    # cuts their unevenness to the given share.
    log_scale_ratio: float = 30.0
    log_scale_unevenness: float = 0.6
    # Ranges without a step get finer digits, this many times at most, until sums can be met.
    region_refinements: int = 5
    # If rounding leaves fewer points than this within the sums, as many are found exactly.
    fewest_snapped: int = 8
    # If so many random points meet the rules as they are, the others are not moved onto the edges.
    enough_by_chance: int = 32
    # A space counts as empty if none of so many random points can be moved to meet its rules.
    feasibility_attempts: tuple[int, ...] = (256, 8192)
    # Passes over the rules while repairing a design: first off the steps, then on them.
    repair_sweeps: int = 24
    repair_sweeps_on_steps: int = 12
    # The longest Newton step of a repair, as a share of a range.
    longest_repair_step: float = 0.5

    # --- The Gaussian process ---

    # The least noise variance, of standardised values. It keeps the kernel matrix well conditioned.
    noise_floor: float = 1e-6
    # Normal priors on log hyperparameters, as (centre, deviation), where all features are numbers.
    # A length's centre is a multiple of √d, as distances in the unit cube grow with it (Hvarfner,
    # Hellsten and Nardi, 2024). All lengths also deviate together, by `shared_length`.
    length_prior: tuple[float, float] = (0.45, 0.8)
    shared_length: float = 0.7
    signal_prior: tuple[float, float] = (-1.0, 1.5)
    noise_prior: tuple[float, float] = (-3.0, 2.5)
    # The deviation that all lines together explain, or all main effects; then how far its logarithm
    # varies for each feature, and for all at once. With 0 for the first there are no such terms.
    line_prior: tuple[float, float, float] = (1.0, 0.4, 0.4)
    effect_prior: tuple[float, float, float] = (0.8, 0.7, 0.7)
    # Lines are scaled to the spread of the results, taken as at least this share of the ranges.
    least_spread: float = 0.05
    # A main effect's values are independent if they lie so many ranges apart.
    effect_reach: float = 1.2
    # The log deviation of the slope of the curvature. With a deviation of 0 there is no such term.
    curvature_prior: tuple[float, float] = (-1.0, 1.0)
    # Where the results leave out more than this share at an end of a range, a trend may turn.
    unexplored_end: float = 0.3
    # The size of such a turn relative to a linear trend, one width of the results beyond them.
    turn_size: float = 0.4
    # That width counts as at least this share of the range.
    least_covered: float = 0.25
    # The log deviation of the offset of a given category.
    offset_prior: tuple[float, float] = (1.0, 0.5)
    # A few results in many categories mislead a free fit: it explains them by chance, and writes
    # off the levels that it has not tried. So with categories the priors are firmer, and expect
    # more variation than the results have shown, most of all among the many levels of one feature.
    mixed_length_prior: tuple[float, float] = (0.7, 0.9)
    mixed_signal_prior: tuple[float, float] = (1.4, 0.2)
    category_length_prior: tuple[float, float] = (2.5, 0.5)
    # With more levels than the first number, that length shrinks by this power of their ratio.
    many_levels: tuple[int, float] = (4, 0.6)
    # A category with descriptors has a second length scale, for the distances that they give; and
    # its first is this many times longer. So the results decide whether the descriptors count.
    descriptor_length_prior: tuple[float, float] = (3.0, 0.7)
    described_stretch: float = 1.8
    # The slope on the standardised predictions of all related campaigns together is expected at the
    # first number, give or take the second. The logarithm of that deviation is itself in doubt.
    related_slope: tuple[float, float] = (0.7, 0.7)
    related_slope_doubt: float = 0.5
    # The first design is from this best share by related campaigns, which then grows by this
    # factor.
    guided_share: tuple[float, float] = (0.001, 3.0)
    # A classifier tries these multiples of the length scales, and these deviations of its noise.
    classifier_stretches: tuple[float, ...] = (1.0, 3.0)
    classifier_noises: tuple[float, ...] = (0.5, 0.1, 0.02)
    # Predictions use at most so many results, and hyperparameters so many: the cost is cubic.
    most_modelled: int = 600
    most_fitted: int = 200
    # Of such a subset, these shares are the latest results, and those nearest to the front.
    latest_share: float = 0.1
    near_front_share: float = 0.6
    # Distances from the front are measured to at most so many of its points.
    front_landmarks: int = 64
    # From so many results on, hyperparameters change little and every step costs more.
    many_results: int = 100
    # From then on, a fit that calls more than this share of the variance noise gets a second start.
    # That adds the first number to the log lengths, and takes the second for the log noise.
    doubted_noise: float = 0.1
    second_start: tuple[float, float] = (-2.5, -6.0)
    # From so many values of all outcomes together, it pays to fit the outcomes on several cores.
    parallel_values: int = 1000
    # Hyperparameters are fitted again when the results have grown by the first share; or by the
    # second from `many_results` on.
    refit_growth: float = 0.08
    late_refit_growth: float = 0.25

    # --- Blocks, and results off the scale ---

    # With results that are only bounds, hyperparameters are fitted so many more times.
    censored_fits: int = 2
    # A trend may level off where no result can show it. So a prediction is in doubt by this share
    # of how far it lies off the scale.
    off_scale_doubt: float = 0.25
    # A round of so many results or more is a block.
    fewest_in_block: int = 3
    # The log deviation of the blocks' offsets, and the log odds against there being any.
    block_prior: tuple[float, float] = (-0.7, 1.0)
    block_odds: float = 1.0

    # --- Production, and outcomes that follow from others ---

    # Such an outcome is scored by so many draws of its parts, and predicted by so many.
    scored_draws: int = 64
    predicted_draws: int = 256
    # The errors of production are averaged over so many draws: of one number, and of several.
    scatter_draws: tuple[int, int] = (16, 32)

    # --- Proxies, fidelities and costs ---

    # Beforehand, a proxy is expected to leave this share of its outcome's variance unexplained.
    # That counts as so many samples.
    link_prior: tuple[float, float] = (0.05, 1.0)
    # The lines and main effects of the rest shrink by this power of its share. Else they would
    # carry its small errors far along a feature with a long tail, and overrule a sample's reading.
    unexplained_trends: float = 2.0
    # The log odds against a relation that is bent, and against one that has a peak.
    bent_link_odds: float = 1.0
    peaked_link_odds: float = 4.0
    # The readings of the samples that have the outcome count as spread over at least this share of
    # the deviation of all readings.
    least_paired_spread: float = 0.3
    # The log deviation of the slope on a standardised reading.
    proxy_slope_prior: tuple[float, float] = (-0.3, 0.7)
    # A reading is worth its cost only by what is left of that slope after so many of its errors.
    slope_caution: float = 1.0
    # A cheap result also teaches the models about all other designs, which its own plan leaves out.
    # So it is charged only this share of its cost.
    screening_charge: float = 0.3
    # So many designs are measured in full before any is screened, as nothing else shows how far a
    # cheap result can be trusted.
    anchors: int = 3
    # So many of the best earlier samples compete with the best new design.
    follow_ups: int = 3
    # The log deviation of the noise that only the real fidelity has, and of that of the others.
    fidelity_noise_prior: tuple[float, float] = (-2.0, 1.5)
    # Waiting for a result is not free. So some tests go first only if they cost at most this share
    # of those that they may spare.
    first_test_share: float = 0.5
    # A fidelity that is a range is tried at so many values; several, at so many combinations.
    fidelity_levels: tuple[int, int] = (7, 36)

    # --- Warps, penalties and limits ---

    # Values have a tail if their greatest excess is this many times that of the ordinary ones.
    # Without one, the evidence still favours a logarithm wherever results crowd near a bound, such
    # as 0. That blurs all the others, and makes every untried corner look good.
    heavy_tail_ratio: float = 3.0
    # A tail may start to bend at these multiples of the median excess.
    tail_bends: tuple[float, ...] = (3.0, 0.3, 0.03)
    # A piece of a tail spans this much of its logarithm, unless that takes more than so many.
    tail_piece: float = 0.4
    most_tail_pieces: int = 24
    # Values are isolated if the gap to all the others is this many times their range.
    isolation_ratio: float = 5.0
    # An isolated value that repeats may be taken for a failure. It is a result after all if the
    # jump to it is less than so many ranges of the other results for each unit of distance; or if,
    # on a log scale, it is within so many times the step from their median to their greatest. From
    # the last number of ranges on, nothing explains it.
    infers_penalties: bool = True
    penalty_steepness: float = 100.0
    penalty_log_gap: float = 2.0
    unmistakable_penalty: float = 1e6
    # A best value is taken for a limit once so many results share it; unless the scale is coarse,
    # with fewer distinct values than this share of the other results.
    ties_at_limit: int = 3
    coarse_share: float = 0.7

    # --- The reference point ---

    # A result is an outlier beyond this many times the excess of the ordinary ones.
    reference_fence: float = 3.0
    # The point lies behind the best values by these multiples of the front's extent and of the
    # ordinary results' spread.
    reference_extent: float = 1.1
    reference_spread: float = 0.6
    # No single point wins everywhere, so the hypervolume is averaged over several, with these
    # weights: that point; one behind all results; and one just behind the front.
    reference_weights: tuple[float, float, float] = (1.0, 1.0, 1.0)
    # A score to the power of an importance is a broken line of about so many pieces.
    importance_pieces: int = 16

    # --- The acquisition function ---

    # Scores are weighted by the probability of a feasible, successful run, to this power. Beyond a
    # border the objectives keep their promise while that of the feasible side is used up, and the
    # plain probability cannot outweigh this.
    feasibility_exponent: float = 8.0
    # The objectives' common factor is wished to be within this best share of the results. That
    # probability counts to this power at most: from nothing to all of it, as the errors of the
    # factor's model fall from the first to the second multiple of those of the objectives' models.
    common_quantile: float = 0.25
    common_exponent: float = 1.0
    common_support: tuple[float, float] = (1.0, 0.6)
    # That bound is in doubt by this share of the factor's deviation. The shape of the front moves
    # the factor too, so a model that has become sure of it must not rule out the front's ends.
    common_softness: float = 0.3
    # Samples of a noisy front: where EHVI is exact, and where it is estimated along rays.
    front_samples: int = 16
    estimated_front_samples: int = 4
    # Large fronts get fewer samples, so that all together have about this many boxes at most.
    most_boxes: int = 50_000
    # Results are not sampled while their deviations stay below this share of the outcome's.
    negligible_noise: float = 0.02
    # A result is not sampled if another dominates it with both moved this many deviations.
    dominance_deviations: float = 2.0
    most_sampled: int = 400

    # --- Long studies and large batches ---

    # A neighbourhood holds at most so many results and so many pending designs. It competes with
    # so many front points outside it.
    neighbourhood_size: int = 300
    most_pending: int = 64
    most_distant: int = 100
    # Beyond this share of its radius, a score loses the stiffness times the squared excess.
    trusted_radius: float = 0.7
    neighbourhood_stiffness: float = 100.0
    # This share of the neighbourhoods lies on the front, as rough models may be misled for good.
    # The centre is then the most isolated of so many random front points.
    on_front_share: float = 0.5
    centre_rivals: int = 3

    # --- The search ---

    # Climbs start from the best of so many random points, and as many nearby ones. From
    # `many_results` on each costs more, and they become fewer, down to the second number.
    most_screened: int = 256
    fewest_screened: int = 96
    climbs: int = 6
    # Random points overshoot each range by this share, so that many lie on faces and corners.
    overhang: float = 0.25
    # Nearby points differ from a good one in this share of the axes, by these shares of a range.
    moved_share: float = 0.3
    nearby_spreads: tuple[float, ...] = (0.2, 0.05, 0.01)
    # Below this log-feasibility, screening tells no points apart.
    hopeless_feasibility: float = -1e3
    # A climb's first step, and the gain in log score at which it ends.
    climb_stride: float = 0.03
    climb_tolerance: float = 2e-3
    # Its most evaluations; and those from `many_results` on, where the later ones gain little.
    climb_evaluations: int = 30
    late_climb_evaluations: int = 8
    # Space-filling designs are the best of so many draws. A larger pool than the second number is
    # represented by as many random rows, and one of each category.
    fill_draws: int = 512
    most_fill_rows: int = 20_000
    # While an outcome has not varied, designs fill the gaps. From this many results on, every
    # other design serves the outcomes that have varied.
    unvaried_patience: int = 30
    # A gain is slight below this share of the hypervolume.
    slight_gain: float = 1e-4
    # Rounded values are for people, who take close designs for duplicates. A design must differ
    # from each pending one by this share of some range: if its gain is slight, and in any case.
    duplicate_radius: float = 0.1
    twin_radius: float = 0.01
    # In a dense batch, the radius is at most this share of the spacing of a grid of as many.
    dense_radius: float = 0.3
    # Below this share of the hypervolume, no gain is worth a run.
    negligible_gain: float = 1e-9
    # Of n designs, each branch of a conditional space gets at least this many times √n.
    branch_share: float = 0.8
    # So many settings of the shared features are tried, each on a batch of at most so many designs.
    shared_settings: int = 12
    shared_trial_batch: int = 12
    # A feature that may have a few values gets those that best suit a free batch of this size.
    pilot_batch: int = 16

    # --- Large pools ---

    # Rows are scored so many at a time; and at first so many stale scores are renewed.
    pool_piece: int = 1 << 13
    first_rescoring: int = 128
    # Upper bounds on deviations come from this share of the results. They pay from so many rows
    # and results on, and up to so many boxes for each pair of results.
    bound_share: float = 0.3
    bounds_from_rows: int = 20_000
    bounds_from_results: int = 150
    bounds_up_to_boxes: float = 0.05

    # --- Diagnostics ---

    # Intervals follow the errors of so many past rounds, of at least so many results each.
    past_rounds: int = 5
    fewest_in_past_round: int = 4
    # Beside those errors, Student's t with these degrees of freedom counts as so many more. It is
    # widened by √(1 + interval_widening / results), as a model of few results is too sure.
    interval_degrees_of_freedom: float = 6.0
    interval_prior_weight: float = 12.0
    interval_widening: float = 4.0
    # It is widened further by how many times the squared errors of this most promising share of the
    # results exceed those of all, counting so many ordinary ones beside them. That is taken to a
    # power above a half, as new designs are more promising still.
    promising_share: float = 0.125
    promising_doubt: float = 4.0
    promising_power: float = 0.75
    # A recipe is recommended by its mean, less so many deviations; if it is this likely to be
    # feasible; and, unless it was measured, if it lies this share of a range from better ones.
    caution: float = 0.5
    recommended_feasibility: float = 0.7
    recommended_apart: float = 0.1
    # If none is that likely, all count whose log-probability is within so much of the greatest.
    as_likely: float = 0.1
    # The search for it takes random steps of these shares of the ranges, in turn.
    recommending_spreads: tuple[float, ...] = (0.3, 0.2, 0.1, 0.1, 0.05, 0.03, 0.02, 0.01)
    # Two recipes are a close call if the second is the better with this probability. Confirmation
    # runs are to bring the error of their difference down to its likely size over this number.
    close_call: float = 0.1
    confirming_deviations: float = 1.65
    # If that takes more runs than this of each, which few labs would make, they are a tie.
    most_confirmation_runs: int = 50
    # Folds of the cross-validation: for the hyperparameters of our model, and for a surrogate.
    folds: int = 5
    surrogate_folds: int = 40
    # A feature's influence is estimated on so many shuffled points.
    influence_points: int = 300
    # The numbers below were chosen by `benches/slips.py`, with another seed than it reports.
    # A slip is judged against at least so many other results.
    slip_fewest_others: int = 6
    # So many of the greatest values, and of the least, are looked at: like slips hide each other.
    slip_suspects: int = 3
    # Predictions then have Student's t tails, and at least this share of the values' deviation.
    slip_degrees_of_freedom: int = 4
    slip_least_deviation: float = 0.3
    # The log odds from which a value is named, among so many rows or more. Fewer leave wider gaps.
    slip_alarm: float = 1.4
    slip_alarm_rows: int = 30
    # Each further value that is named with it needs so much more.
    slip_alarm_for_more: float = 2.0
    # The log odds gain so many times the logarithm of a large value's gap from the others. Small
    # values are common, so theirs are the model's times the first number, less the second.
    slip_gap_weight: float = 3.0
    slip_small_values: tuple[float, float] = (1.5, 7.0)
    # A named value is left out of the answers if a heavy tail, as estimated from so many of the
    # other results, gives it less than this chance.
    slip_tail_results: int = 12
    incredible_chance: float = 0.02


_DEFAULTS = Settings()
_CURRENT = ContextVar("settings", default=_DEFAULTS)


def settings() -> Settings:
    """Return the settings that are in force."""
    return _CURRENT.get()


@contextmanager
def overridden(**changes: Any) -> Iterator[None]:
    """Change some settings within a `with` block, for the calling thread."""
    token = _CURRENT.set(replace(settings(), **changes))
    try:
        yield
    finally:
        _CURRENT.reset(token)
