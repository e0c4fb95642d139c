// Every number by which a quote is steered.
#pragma once

#include "rhobar/numeric/types.hpp"

namespace rhobar {

struct QuoteTuning {
  // The tangents are averaged over pairs of states. A large state averages over its own many
  // directions, and the scatter that is left joins the error bar.
  Index pairs_by_dimension = 128, fewest_pairs = 4, most_pairs = 32;
  // Up to this dimension a state is made positive in the metric of the counts, at a cost of d⁶.
  Index largest_by_metric = 9;
  // A quadratic measure needs no positive states, and without them is exactly unbiased. They narrow
  // its error bar, but above this dimension a mixed state's noise seems purer for them.
  Index largest_positive = 4;
  // Of log det ρ, in log-likelihood. It holds an eigenvalue about a fifth of its error from zero.
  double barrier = 0.05;

  // Radians about each axis, of a party's frame and of each basis. An error of 1° in the zero of a
  // half-wave plate turns by 4°, and in that of a quarter-wave plate by √8°. The two tilts of an
  // analyser share that, and each is half the frame's and half the basis's.
  double plate_turn = 0.043;
  // The share at the wrong port. A polarising cube reflects 1% of the wrong light, and passes
  // little.
  double leakage = 0.005;
  // Of each untested fault, where the slopes are held and where each draw costs many products.
  Index faults_drawn = 32, faults_drawn_if_large = 3;
  // A fault goes unseen unless it adds so many of the deviance's own deviations, and this much
  // more.
  double deviations_seen = 2, least_seen = 6;
};

inline constexpr QuoteTuning kQuoteTuning;

}  // namespace rhobar
