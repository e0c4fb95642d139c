// What is asked of a set of chains, and what they give.
#pragma once

#include "rhobar/numeric/types.hpp"

namespace rhobar {

// Each is NaN where it cannot be had: too few draws, or ones that are constant or not finite.
struct Diagnostics {
  double rhat = kNaN, ess_bulk = kNaN, ess_tail = kNaN, mcse = kNaN;
};

struct Tally {
  Index steps = 0, evaluations = 0, divergences = 0;
};

struct Goal {
  Index draws = 0;  // A chain. With none, sample until the thresholds are met.
  double ess = 1000, rhat = 1.01;
  double most_divergences = 0.005;  // As a share of the steps.
  Index most_stored = 1 << 25;      // Numbers, over all chains. Past it the draws are thinned.
  // Give up, so that another sampler can be tried, past this many evaluations an effective draw.
  double patience = kInfinity;
};

struct Samples {
  std::vector<std::vector<double>> chains;  // Each starts with `draws` rows of `width` numbers.
  Index draws = 0, width = 0, thinning = 1;
  Diagnostics worst;
  Tally tally;         // After warm-up.
  double seconds = 0;  // In the chains after warm-up, without the diagnostics.
  bool converged = false, diverged = false, stalled = false;

  const double* row(Index chain, Index draw) const { return &chains[chain][draw * width]; }
};

}  // namespace rhobar
