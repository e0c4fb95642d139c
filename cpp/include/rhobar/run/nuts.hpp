// Sets up and runs NUTS, in the Cartesian chart about the mode.
#pragma once

#include "rhobar/mcmc/warmup.hpp"
#include "rhobar/run/plan.hpp"
#include "rhobar/run/starts.hpp"

namespace rhobar {

// A retry keeps the chains and their metric, and only shortens the steps.
class NutsRun {
 public:
  NutsRun(Context& context, const Starts& starts, const Plan& plan)
      : context_(context),
        chains_(context.make_chains<GradientChain>([&](Index i) {
          const CompiledModel& compiled = context.compiled();
          return compiled.nuts_chain(
              compiled.cartesian_posterior(starts.frame(), Weighting::kByPrior),
              starts.coordinates(i), context.random(Stream::kNuts, i));
        })),
        warm_up_(chains_, first_tuning(starts, plan), context.team()) {}
  NutsRun(const NutsRun&) = delete;  // The warm-up points to the chains.

  Outcome run(const Plan& plan) {
    constexpr double kEndless = 1e30;  // A finite patience, so that divergences end the attempt.
    if (context_.monitor().cancelled()) return Outcome::kCancelled;
    if (plan.retries > 0) {
      warm_up_.run(kRunTuning.nuts.careful_acceptance, WarmUp::Length::kFull);
      return context_.collect(plan.sampler, chains_, plan.patience);
    }
    warm_up_.run(kRunTuning.nuts.acceptance,
                 is_rough() ? WarmUp::Length::kBrief : WarmUp::Length::kFull);
    return context_.collect(plan.sampler, chains_, std::min(plan.patience, kEndless));
  }

 private:
  Tuning first_tuning(const Starts& starts, const Plan& plan) const {
    const auto& nuts = kRunTuning.nuts;
    Tuning tuning{starts.whitening()};
    if (plan.patience < kInfinity) {
      const bool few = context_.compiled().parameters() < nuts.few_parameters;
      tuning.most_depth = few ? nuts.depth_with_few : nuts.depth_with_many;
    }
    return tuning;
  }

  bool is_rough() const {
    const Goal& goal = context_.options().goal;
    return goal.draws == 0 && goal.ess <= kRunTuning.nuts.rough_ess &&
           context_.compiled().model().dimension() <= kRunTuning.nuts.largest_rough_dimension;
  }

  Context& context_;
  Chains<GradientChain> chains_;
  WarmUp warm_up_;
};

}  // namespace rhobar
