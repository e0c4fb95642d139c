// Sets up and runs NUTS, in the Cartesian chart about the mode. Warm-up has begun.
#pragma once

#include "rhobar/mcmc/warmup.hpp"
#include "rhobar/run/starts.hpp"

namespace rhobar {

inline Outcome run_nuts(Context& context, const Starts& starts, double patience = kInfinity) {
  const CompiledModel& compiled = context.compiled();
  auto chains = context.make_chains<GradientChain>([&](Index i) {
    return compiled.nuts_chain(compiled.cartesian_posterior(starts.frame(), Weighting::kByPrior),
                               starts.coordinates(i), context.random(Stream::kNuts, i));
  });
  if (context.monitor().cancelled()) return Outcome::kCancelled;
  Tuning tuning{starts.whitening()};
  if (patience < kInfinity) tuning.most_depth = compiled.parameters() < 40 ? 6 : 7;
  WarmUp warm_up(chains, std::move(tuning), context.team());
  // Past four qubits a poor metric costs more than a brief warm-up saves.
  const Goal& goal = context.options().goal;
  const bool rough = goal.draws == 0 && goal.ess <= 50 && compiled.model().dimension() <= 16;
  warm_up.run(0.8, rough ? WarmUp::Length::kBrief : WarmUp::Length::kFull);
  // Shorter steps usually cure divergences, so the first try gives up on seeing them.
  const Outcome first = context.collect(Sampler::kNuts, chains, std::min(patience, 1e30));
  if (first != Outcome::kDiverged) return first;
  context.begin_warm_up();
  warm_up.run(0.95, WarmUp::Length::kFull);
  return context.collect(Sampler::kNuts, chains, patience);
}

}  // namespace rhobar
