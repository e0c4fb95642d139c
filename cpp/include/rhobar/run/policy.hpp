// Chooses the sampler, and another when one gives up. Each choice rests on counts, not on the
// clock.
#pragma once

#include "rhobar/run/layered.hpp"
#include "rhobar/run/nuts.hpp"
#include "rhobar/run/ridge.hpp"
#include "rhobar/run/slice.hpp"

namespace rhobar {

namespace detail {

inline void run_first_that_works(Context& context) {
  const Model& model = context.compiled().model();
  const Index size = context.compiled().parameters();
  const double patience = std::max(300.0, 0.5 * size * size);
  const auto gives_up = [&](Outcome outcome) {
    if (gave_up(outcome)) context.begin_warm_up();
    return gave_up(outcome);
  };
  // The paper's angles line up with data from the computational basis.
  if (measures_only_diagonal(model) && !gives_up(run_sweep(context, 20 * patience))) return;
  if (context.compiled().prior().has_poles) {
    if (model.counts.sum() < 1e4 || gives_up(run_nuts(context, Starts(context), patience))) {
      run_sweep(context);
    }
    return;
  }
  const Starts starts(context);
  if (size > kMostAxes) {
    run_nuts(context, starts);
  } else if (gives_up(run_nuts(context, starts, patience))) {
    run_ridge(context, starts);
  }
}

}  // namespace detail

// A cancelled run returns the draws made so far, which may be none.
inline Estimate estimate(const CompiledModel& compiled, const Options& options,
                         Observer observer = {}) {
  if (options.chains < 1 || options.goal.draws < 0 || !(options.goal.ess > 0)) {
    throw std::invalid_argument("chains and ess must be positive, and draws not negative");
  }
  if (options.sampler == Sampler::kRidge && compiled.parameters() > kMostAxes) {
    throw std::invalid_argument("too many parameters for the ridge sampler");
  }
  const bool slices = options.sampler == Sampler::kSlice || options.sampler == Sampler::kSweep ||
                      options.sampler == Sampler::kRidge;
  if (compiled.prior().is_layered ? slices : options.sampler == Sampler::kHmc) {
    throw std::invalid_argument("this sampler cannot sample the prior " + compiled.prior().name);
  }
  Context context(compiled, options, std::move(observer));
  context.begin_warm_up();
  if (compiled.prior().is_layered) {
    const Sampler sampler = options.sampler == Sampler::kNuts ? Sampler::kNuts : Sampler::kHmc;
    run_layered(context, Starts(context), sampler);
    return std::move(context).finish();
  }
  switch (options.sampler) {
    case Sampler::kHmc:
    case Sampler::kAuto:
      detail::run_first_that_works(context);
      break;
    case Sampler::kNuts:
      run_nuts(context, Starts(context));
      break;
    case Sampler::kSlice:
      run_slice(context);
      break;
    case Sampler::kSweep:
      run_sweep(context);
      break;
    case Sampler::kRidge:
      run_ridge(context, Starts(context));
      break;
  }
  return std::move(context).finish();
}

}  // namespace rhobar
