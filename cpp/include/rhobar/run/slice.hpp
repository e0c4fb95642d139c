// Sets up and runs the paper's sampler, in its angles and from random starts. Warm-up has begun.
#pragma once

#include "rhobar/mcmc/slice.hpp"
#include "rhobar/run/context.hpp"

namespace rhobar {

inline Outcome run_slice(Context& context, double patience = kInfinity) {
  using Kind = SliceChain<CoordinateView>;
  const CompiledModel& compiled = context.compiled();
  const Layout& layout = compiled.layout();
  auto chains = context.make_chains<Kind>([&](Index i) {
    Random random = context.random(Stream::kSlice, i);
    Draw start{random_state(compiled.model().dimension(), random), layout.start()};
    start.apparatus += random.normal(layout.size());
    layout.for_each_bounded([&](Index k) { start.apparatus[k] = random.uniform(); });
    return std::make_unique<Kind>(compiled.angle_posterior(start), random);
  });
  if (context.monitor().cancelled()) return Outcome::kCancelled;
  const bool patient = patience == kInfinity;
  const BurnIn burn =
      burn_in(chains, context.options().burn_in_tolerance, context.team(), patient ? 1 << 24 : 256);
  if (!burn.agreed && !patient && !context.monitor().cancelled()) return Outcome::kStalled;
  // As in the paper, the burn-in's last request is repeated.
  return context.collect(Sampler::kSlice, chains, patience, burn.last_round);
}

}  // namespace rhobar
