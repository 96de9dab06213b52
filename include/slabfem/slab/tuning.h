// The error control's constants, each with its reason. None is a law: they were tuned on runs
// against exact solutions. Shares are of squared errors.
#pragma once

#include <array>

namespace slabfem::tuning
{
/// How the squared tolerance is shared out among the slabs.
namespace budget
{
/// The rest is a reserve for slabs that are accepted above their share.
constexpr double planned_share = 0.75;
/// What the remaining slabs get at least, of their share by length, when earlier ones overspent.
constexpr double least_share = 0.2;
/// By dimension. In 2D and 3D a shorter step costs less than a finer mesh.
constexpr std::array<double, 3> time_shares{0.5, 0.3, 0.3};
/// For one transfer. Meshes change many times in a run.
constexpr double loss_share = 0.05;
/// For what a refinement would leave of the error's rate of change. A growing solution needs a few.
constexpr double drift_share = 0.05;
/// Slab n may use share / (n + offset) of what is left, however short it is. The sum grows as
/// log n, so that hundreds of slabs in an initial layer take about half.
constexpr double share_by_number = 0.25;
constexpr double offset_of_number = 25;
/// Transfers take at most the rest out of the part for space, or finer meshes would feed on them.
constexpr double least_kept = 0.5;
/// An error that lasts through the run starts this much smaller: it cannot be taken back when the
/// solution grows.
constexpr double lasting_discount = 0.6;
/// One over the part of an error in space that lies in the modes that grow.
constexpr double harmless_amplification = 4;

/// A slab is solved again at this many times its share; a rejection costs a whole solve.
constexpr double leniency = 3;
/// The same where errors last, so that later slabs cannot make up for them.
constexpr double least_leniency = 1.3;
/// The factor on the leniency for space alone, and the leniency for one transfer's loss.
constexpr double leniency_in_space = 1.5;
constexpr double leniency_of_loss = 2;
/// An error counts as lasting if it lives for this part of the run.
constexpr double lasting_time = 0.1;
/// No cell is coarsened while a memory's history holds this many transfers' shares.
constexpr double fragile_history = 5;

/// Next to an error that cannot be reduced, the other part may be this share of it.
constexpr double negligible = 0.05;
/// The relative accuracy beyond which estimates are the solver's noise: Solver/Tolerance, in these
/// bounds.
constexpr double lowest_noise = 1e-12;
constexpr double highest_noise = 1e-4;

/// A trial bounds the solution's norm from below once this many times its estimate is taken off:
/// on a mesh that misses a layer, the estimate is low.
constexpr double norm_margin = 2;
/// The part of the run that is solved once for that bound, if the first step is far shorter. It is
/// the default step, which every solver must bear.
constexpr double pilot_length = 0.1;
} // namespace budget

/// When the mesh changes, and to what.
namespace mesh
{
/// A new mesh is planned for this part of the allowance, so that it lasts.
constexpr double fresh_share = 0.5;
/// It is replaced before the next slab would pass this many allowances, well below a rejection.
constexpr double worn_share = 1.4;
/// The error's growth from slab to slab: assumed on a new mesh, and the most that is extrapolated.
constexpr double assumed_growth = 1.3;
constexpr double most_growth = 3;
/// A mesh is changed only for at most this part of its error, or of its cells.
constexpr double worthwhile = 0.7;
/// The margin widens while meshes last fewer slabs than this, which repay a solver's set-up.
constexpr unsigned wanted_age = 4;
/// In cells of each level, by dimension; a margin's cost grows as its width to that power.
constexpr std::array<unsigned, 3> widest_margin{16, 8, 3};
/// A rejection costs more than an early change of mesh, so it widens the margin faster.
constexpr unsigned widening_by_rejection = 2;
/// The part of a level by which a coarsened cell must stay below the threshold, lest it be refined
/// again; more where each change leaves a lasting error.
constexpr double hysteresis = 0.25;
constexpr double lasting_hysteresis = 0.75;
/// A standing wave keeps its cells while it is below this part of its amplitude.
constexpr double full_amplitude = 0.8;
/// Of `Maximum unknowns`. The rest is for the cells that balancing adds.
constexpr double planned_room = 0.85;
/// Where the finest level is too coarse, the other cells may add a quarter to its error.
constexpr double attainable_slack = 1.25;
/// Levels at once. Far from the asymptotic rate, it is cheaper to look again than to trust the
/// prediction; a level multiplies the cells by 2^dimension.
constexpr std::array<int, 3> most_gain{4, 3, 2};
constexpr int most_coarsenings = 2;
/// Rounds within one slab: those of the first slab that may also coarsen, and all. Both end cycles.
constexpr unsigned rounds_with_coarsening = 4;
constexpr unsigned most_rounds = 40;
/// After so many failed solves, each with a shorter step, a new mesh is taken for the cause.
constexpr unsigned failures_to_retreat = 5;
} // namespace mesh

/// The choice of steps.
namespace step
{
/// Steps lie on a geometric grid, fine enough to lose less than a fifth of a step.
constexpr double levels_per_doubling = 4;
/// Times of that size keep three digits of such a step.
constexpr double shortest_relative = 1e-13;
/// The rest up to a switch or the end is one slab below so many steps, and two equal ones below so
/// many, so that no sliver remains.
constexpr double longest_stretch = 1.05;
constexpr double longest_halved = 1.5;
/// An excess below this says nothing of a trend, and no steeper trend is extrapolated.
constexpr double least_telling_excess = 1e-2;
constexpr double steepest_trend = 30;
/// A step stays until the squared error is 2^this times its allowance, to keep the solver's set-up.
constexpr double dead_band = 0.5;
/// After a rejection: the part of the allowance aimed at, so that no second one follows; the range
/// of the step's factor; and that after a failed solve.
constexpr double aim_after_rejection = 0.5;
constexpr double least_factor = 1.0 / 16;
constexpr double largest_factor = 0.85;
constexpr double factor_after_failure = 0.25;
/// It is rounded to the level below, unless it is within this part of the one above.
constexpr double rounding = 0.4;
/// Steps grow again within this many of the end of a rejected slab.
constexpr double obstacle_distance = 1.5;
/// At this excess in time, the indicators are smeared along the features' paths and do not serve.
constexpr double smearing_excess = 30;

/// Damping steps grow by this many doublings each: one damps rates within about that range.
constexpr double damping_doublings = 1.5;
/// They start when the error in time takes this much of its allowance, and not again for so many
/// slabs on one mesh, as the error may be the scheme's own.
constexpr double damping_share = 0.2;
constexpr unsigned damping_pause = 40;
/// cG(q) damps most at rate · step ≈ 2q, and hardly at all at this many times that.
constexpr double undamped_stiffness = 4;
} // namespace step

/// The choice of degrees.
namespace degrees
{
/// By dimension. Curved cells are mapped with their highest degree throughout, which has its price.
constexpr std::array<unsigned, 3> highest_in_space{8, 8, 6};
constexpr std::array<unsigned, 3> highest_on_curved_cells{8, 6, 4};
constexpr unsigned highest_in_time = 6;
/// Degrees at once: the decay is not extrapolated further. They fall by one, as the transfer's
/// quadrature is exact for no more.
constexpr unsigned most_gain = 2;
/// A degree changes only for at most this part of the work, which repays the set-up.
constexpr double worth_changing = 0.85;
/// Accepted slabs between two looks at the modes: after a change, and when they have long stayed.
constexpr unsigned shortest_pause = 2;
constexpr unsigned longest_pause = 8;
/// No degree is trusted to reduce a squared error by more than this factor.
constexpr double fastest_decay = 1e-4;
/// The narrowest margin stands for the cells that balancing keeps around a singularity.
constexpr unsigned least_margin = 2;
/// Where errors last, a degree is hard to raise later. So it is chosen for features that have
/// spread over this many times the fewest cells, as a wave and its margins do.
constexpr double spreading = 30;
/// A wave's longer steps take more iterations in 2D and 3D, so the work goes as this power of the
/// number of slabs.
constexpr double slab_exponent_of_waves = 0.5;
/// A step is held by something else than its error if that would allow this many times as much.
/// Then the step control gives no degree more than the second factor.
constexpr double slack_of_step = 1.5;
constexpr double growth_of_step = 2;
/// The part of the allowance that a new degree's step aims at, and the most that it grows at once.
constexpr double aim_of_step = 0.5;
constexpr double largest_step_factor = 4;
/// By dimension: a slab's set-up and the estimate's sampling of data, in quadrature points.
constexpr std::array<double, 3> fixed_points{300, 4000, 8000};
/// The work for a point or a stage doubles at these degrees, in space and in time.
constexpr double costly_in_space = 10;
constexpr double costly_in_time = 6;
} // namespace degrees

/// Growth of the solution and of its errors.
namespace growth
{
/// The exponents up to which the estimate follows the growth of errors. A rate that depends on the
/// solution does not hold for long.
constexpr double followed_linear = 10;
constexpr double followed_nonlinear = 2;
/// Beyond these over a run, it warns.
constexpr double trusted_linear = 8;
constexpr double trusted_nonlinear = 2;
/// Local errors that grow like the solution reach the end together, and count up to so many times.
constexpr double most_coherence = 5;

/// Growth is fast if it would have given a factor e^this in the time so far.
constexpr double fast_exponent = 2;
/// It is taken for a blow-up after so many slabs and these factors on the size and the rate, which
/// exponential growth does not show.
constexpr double suspect_slabs = 8;
constexpr double suspect_size = 2;
constexpr double suspect_rate = 5;
/// And after so many doublings of the rate in a row, each this much quicker than the last. Before a
/// pole the factor tends to 2.
constexpr double suspect_doublings = 2;
constexpr double quickening = 1.4;
/// At these the run stops; an ignition that saturates stays below them.
constexpr double certain_size = 1e4;
constexpr double certain_rate = 1e5;
/// The relative accuracy until then, which gives the time of the blow-up to about three digits.
constexpr double runaway_accuracy = 5e-3;
} // namespace growth

/// The estimate in space.
namespace space
{
/// Each part tends to the true error as the mesh and the step shrink, but on coarse ones it misses
/// what lies beyond the next degrees. This factor on the squares covers that.
constexpr double safety = 1.2 * 1.2;
/// At a singularity r^½ the saturation assumption fails: the cell's squared error is larger by
/// this share. Such a cell is known by the ratio of its squares in the degrees p + 2 and p + 1, and
/// matters if it holds so much of the sum.
constexpr double singular_tail = 1.4;
constexpr double singular_decay = 0.2;
constexpr double singular_share = 0.05;
/// The ratio for a cell that holds all of the sum. Inside a cell, a singularity may show little in
/// one of the two degrees.
constexpr double dominant_decay = 0.08;
/// In L2, the pollution is at most this many times the local error, as on a convex domain. Without
/// the bound, point sources and jumps in the data, whose energy is infinite, would never pass.
constexpr double most_pollution = 2;
/// A wave's phase error over ω·t times the eigenvalue's relative error: ½, and √2 as a standing
/// wave shows it only half of the time.
constexpr double phase_factor = 0.7;
/// The norm of a half wave in 2D is about √this times that of its variation about its mean.
constexpr double norm_over_variance = 3;
/// The cell Péclet number above which nothing damps the Galerkin method's wiggles within a run.
constexpr double convective_peclet = 100;

/// Over the run's duration: the rates at which a kernel's Laplace transform is fitted, between
/// those of a run and of a slab, and that at which the rest counts as instant.
constexpr std::array<double, 3> kernel_rates{6, 30, 500};
/// The transform is cut off at e^−this.
constexpr double kernel_cutoff = 30;
/// A kernel is looked at in so many places, and no longer fits one exponential if it falls below
/// minus this part of its maximum.
constexpr unsigned kernel_samples = 200;
constexpr double negative_kernel = 0.05;
} // namespace space

/// The estimate in time.
namespace time
{
/// With a preconditioner that was built for an earlier slab; more cost as much as a new one.
constexpr unsigned most_stale_iterations = 8;
/// A result is scaled for this many slabs, and for a jump or a residual within this factor.
constexpr double most_uses = 7;
constexpr double largest_drift = 1.2;
/// By the jump, also for a step within this factor: two levels.
constexpr double largest_stretch = 1.5;
/// The linear solve's reduction, times the number of slabs whose local errors add up; less where cG
/// does not damp the solve's error. It stays in this range, and the last one is still of use.
constexpr double summed_reduction = 3;
constexpr double undamped_reduction = 0.3;
constexpr double least_reduction = 1e-5;
constexpr double largest_reduction = 0.1;
constexpr double usable_reduction = 0.3;
/// The pieces of the run in which a source is sampled, so that a pulse shows. Between the bounds,
/// they are these numbers over the unknowns, which keeps the cost below that of the solves.
constexpr double fewest_source_pieces = 8;
constexpr double most_source_pieces = 200;
constexpr double source_samples = 2e4;
constexpr double convolved_samples = 1e3;
/// Projections in L2 miss up to this factor of a pulse's squared phase error in H1.
constexpr double most_missed_phase = 30;
/// The seminorm is blind to the mean, which a nonlinear equation feeds back into the gradient.
constexpr double feedback_of_mean = 0.1;
} // namespace time

/// When the user is told why a run is costly.
namespace advice
{
/// Refinement is slow below this order of h in H1, and twice that in L2. Smooth solutions give at
/// least 1 and 2.
constexpr double slow_order = 0.8;
/// With so many unknowns a smooth feature is resolved, and a trial takes about a second.
constexpr double many_unknowns = 2e4;
/// The relative tolerance that is suggested: three digits.
constexpr double usual_accuracy = 1e-3;
} // namespace advice
} // namespace slabfem::tuning
