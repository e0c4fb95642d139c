// Sets up and runs slice sampling along learned axes of the cumulant chart. Warm-up has begun.
#pragma once

#include "rhobar/mcmc/whitened_slice.hpp"
#include "rhobar/run/starts.hpp"

namespace rhobar {

// In parameters. The axes are dense, and an effective draw needs about their square in evaluations.
inline constexpr Index kLargestRidge = 160;

inline Outcome run_ridge(Context& context, const Starts& starts) {
  using Kind = WhitenedSliceChain<PlainView>;
  const CompiledModel& compiled = context.compiled();
  auto chains = context.make_chains<Kind>([&](Index i) {
    std::unique_ptr<PlainView> posterior = compiled.ridge_posterior();
    // Rounding must not put the start beyond this chart's walls.
    Vector start = posterior->coordinates_of(starts.draw(i).inside(1e-13, compiled.layout()));
    return std::make_unique<Kind>(std::move(posterior), std::move(start),
                                  context.random(Stream::kRidge, i));
  });
  if (context.monitor().cancelled()) return Outcome::kCancelled;
  warm_up(chains, context.team());
  return context.collect(Sampler::kRidge, chains, kInfinity);
}

}  // namespace rhobar
