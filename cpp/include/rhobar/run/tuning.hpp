// Every number by which a run is steered. None changes the posterior, but most change each seed's
// draws. A patience is in evaluations for each effective draw, as in Goal.
#pragma once

#include <array>

#include "rhobar/numeric/types.hpp"

namespace rhobar {

struct RunTuning {
  // Of the time that is left, so that there are always draws to return.
  double warm_up_share = 0.5;

  struct Start {
    // Only enough to tell the eigenvectors: the chart is then turned, and the climb preconditioned.
    Index first_iterations = 20;
    // A fit on a boundary has no coordinates, so it moves in by the posterior's width, up to this.
    double widest_margin = 0.1;
    // The chart is turned until a climb gains less for each parameter than a typical draw loses.
    int most_rotations = 12;
    Index rotation_iterations = 60;
    double rotation_gain = 0.5;
    // The curvature is then measured again until the mode stays put, since it seeds the metric.
    int most_polishes = 6;
    Index polish_iterations = 100;
    double polish_gain = 0.01;
    // With few counts L₁₁ = 1 leaves the others a long tail, which needs the logarithm further up.
    double knee_counts = 300;
  } start;

  struct Layered {
    struct Size {
      Index dimension;  // The largest that the row serves.
      double length;    // Steps in a trajectory.
      double caution;   // Scales the step that the acceptance allows.
      double patience;  // For each step of the length.
    };
    // A large state has a wider spread of curvatures, and more to diagnose for each draw. A step
    // takes three gradients, so 45 allows 15 draws for an effective one. The largest get twice
    // that, since their noise passes slowly between layers however long the trajectories are.
    std::array<Size, 5> sizes = {{{4, 1.5, 0.85, 45},
                                  {8, 2, 0.85, 45},
                                  {16, 2.5, 0.85, 45},
                                  {32, 4, 0.85, 45},
                                  {std::numeric_limits<Index>::max(), 4, 0.8, 90}}};
    // Errors that the counts leave free make ρ far wider in some directions than in others.
    double longer_with_faults = 4;
    // Chains that crawl need to travel further.
    double longer_after_stall = 5;
    // Chains that diverge need shorter steps, and more of them to travel as far.
    double caution_after_divergence = 0.65, longer_after_divergence = 1.5;
    // An attempt past either is the last, which leaves time for another prior.
    double longest = 30, least_caution = 0.2;
    // Masses that were learned while the weights were still falling slow the rest of their fall.
    int later_warm_ups = 3;
    // Starts are drawn under the uniform prior, which leaves a large state far too mixed. Each
    // step keeps this share of the start, and must gain this much log-likelihood.
    int most_purifications = 12;
    double kept_in_purifying = 0.7, gain_in_purifying = 1;
    // A gate's outcomes that never occur leave a start nearly singular. A local layer then finds no
    // room in it, and a ket takes the noise and keeps it. So this much white noise is added for
    // each unit of impurity.
    double blur = 0.15;

    constexpr const Size& at(Index dimension) const {
      const Size* row = sizes.data();
      while (row->dimension < dimension) ++row;
      return *row;
    }
  } layered;

  // See annealing.hpp. Counts are coincidences for each entry of ρ, and a weight is in units of
  // their resolution, which is one over their root.
  struct Annealing {
    // Plain chains begin to stall at about these weights of white noise and of all noise, and
    // further up they freeze. Below them annealing would only cost time.
    double most_white = 25, most_noise = 150;
    // With this many counts the weights move freely.
    double first_counts = 300;
    // The full layer's weight must keep up, since the further it lags the slower it falls.
    double rise = 1.4, least_length = 8;
  } annealing;

  struct Nuts {
    // Shorter steps usually cure divergences, so a second attempt asks for more.
    double acceptance = 0.8, careful_acceptance = 0.95;
    // What another sampler would cost grows as the square of the number of parameters.
    double least_patience = 300, patience_by_square = 0.5;
    // Where another sampler waits, short trees make a stall cheap to find.
    Index few_parameters = 40;
    int depth_with_few = 6, depth_with_many = 7;
    // A goal this low gets a brief warm-up. Past four qubits a poor metric costs more than that
    // saves.
    double rough_ess = 50;
    Index largest_rough_dimension = 16;
    // Only many counts keep the Cartesian chart away from a prior's poles.
    double counts_against_poles = 1e4;
  } nuts;

  struct Slice {
    // The fall from a random start would inflate σ enough to pass the burn-in's rule.
    Index fall = 64;
    // In patiences of NUTS: an evaluation moves one angle, and takes no gradient.
    double sweep_patience = 20;
    // The longest round of burn-in where another sampler waits, and where none does.
    Index brief_burn_in = 256, longest_burn_in = 1 << 24;
    // Rounding must not put a start beyond the walls of the ridge's chart.
    double ridge_margin = 1e-13;
  } slice;

  struct Maximum {
    // A boundary is stationary in the factor's chart even where it is not optimal, so each restart
    // begins off it, by a margin that shrinks by the ratio.
    int most_restarts = 6;
    double first_margin = 0.01, margin_ratio = 0.1;
    // Between two tests of optimality.
    Index quasi_newton_iterations = 5000, doubling_iterations = 200;
    // For each count. Less is lost in rounding.
    double least_gain = 1e-17;
    // At the maximally mixed state every φ is without effect, so step doubling starts a little away
    // from it.
    double mixing_at_start = 0.9;
    // The tolerance is on a slope, so going well below it is what settles the state.
    double doubling_tolerance = 0.01;
  } maximum;

  struct LocalFit {
    // The slopes of every count in every unknown are held only up to these sizes. A Newton step
    // then takes a few seconds at most.
    Index most_slopes = 1 << 23, most_unknowns = 1200;
    // In log-likelihood. Far less than moves a probability or a p-value.
    double least_gain = 0.02;
    int most_steps = 40;
    // Sizes follow the fit at first. Later steps keep them, so that all climb one function.
    int steps_with_sizes = 12;
    double settled_size = 0.1;
    // The least precision of any prior: of an entry of ρ or an unbounded unknown a width of 2, and
    // of a bounded one that of the uniform prior. They keep free directions finite.
    double least_precision = 0.25, bounded_precision = 12;
    // A mean that tends to zero where nothing was counted would get an endless weight.
    double least_mean = 0.05;
    // Of a direction that positivity holds, in units of its information.
    double held_stiffness = 1e8;
    // Quasi-Newton steps stop at a gain of this share of the deviance's own noise, or at the most.
    double ascent_gain = 2e-5;
    Index ascent_iterations = 1000;
  } fit;

  struct Weighing {
    // Of the logarithm of a size: nineteen in twenty lie within a factor of 5 of the typical one.
    double size_spread = 0.8;
    // A model this much less probable than the best adds too little to be worth a fit.
    double window = 10;
    // A gain that was judged to first order may prove larger by this share.
    double optimism = 1;
    // These bound the time: the fits, their slopes times unknowns, the unknowns of one fault, and
    // the counts that are tried as wrong, or as lost.
    int most_fits = 80;
    double most_work = 1e11;
    Index most_unknowns = 400, most_single_counts = 128, most_zeros = 8;
    // Real faults do not have just the form of their terms, so the odds between rival sets of
    // equally many faults overstate. They are raised to this power.
    double rivals_power = 0.5;
    // Above this dimension, positivity speaks for a fault only if the first model misfits. It holds
    // so many directions of a product state that a misalignment gains by loosening them, and the
    // evidence has no charge for that.
    Index largest_held = 4;
    // A log with more counts than this is weighed by its sums.
    Index most_counts_by_row = 1 << 13;
    // A fault is named, and taken by the chains, from this probability. None is taken while the
    // model without any is as likely as not.
    double least_probability = 0.1;
  } weighing;
};

inline constexpr RunTuning kRunTuning;

}  // namespace rhobar
