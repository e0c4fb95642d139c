// Sets up and runs slice sampling along learned axes of the cumulant chart. Warm-up has begun.
#pragma once

#include "rhobar/mcmc/slice_warmup.hpp"
#include "rhobar/run/starts.hpp"

namespace rhobar {

inline Outcome run_ridge(Context& context, const Starts& starts) {
  using Kind = WhitenedSliceChain<PlainView>;
  const CompiledModel& compiled = context.compiled();
  const ComplexMatrix mode = starts.mode().rho;
  auto chains = context.make_chains<Kind>([&](Index i) {
    std::unique_ptr<PlainView> posterior = compiled.ridge_posterior(mode);
    // Rounding must not put the start beyond this chart's walls.
    Vector start = posterior->coordinates_of(starts.draw(i).inside(1e-13, compiled.layout()));
    return std::make_unique<Kind>(std::move(posterior), std::move(start),
                                  context.random(Stream::kRidge, i));
  });
  if (context.monitor().cancelled()) return Outcome::kCancelled;
  SliceWarmUp(chains, context.team()).run();
  return context.collect(Sampler::kRidge, chains, kInfinity);
}

}  // namespace rhobar
