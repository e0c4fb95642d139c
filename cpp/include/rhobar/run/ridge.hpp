// Sets up and runs slice sampling along learned axes of the cumulant chart.
#pragma once

#include "rhobar/mcmc/slice_warmup.hpp"
#include "rhobar/run/plan.hpp"
#include "rhobar/run/starts.hpp"

namespace rhobar {

inline Outcome run_ridge(Context& context, const Starts& starts, const Plan& plan) {
  using Kind = WhitenedSliceChain<PlainView>;
  const CompiledModel& compiled = context.compiled();
  const ComplexMatrix mode = starts.mode().rho;
  auto chains = context.make_chains<Kind>([&](Index i) {
    std::unique_ptr<PlainView> posterior = compiled.ridge_posterior(mode);
    Vector start = posterior->coordinates_of(
        starts.draw(i).inside(kRunTuning.slice.ridge_margin, compiled.layout()));
    return std::make_unique<Kind>(std::move(posterior), std::move(start),
                                  context.random(Stream::kRidge, i));
  });
  if (context.monitor().cancelled()) return Outcome::kCancelled;
  SliceWarmUp(chains, context.team()).run();
  return context.collect(plan.sampler, chains, plan.patience);
}

}  // namespace rhobar
