// The one loop of attempts: it makes each that plan.hpp asks for, and records how it ended.
#pragma once

#include "rhobar/run/layered.hpp"
#include "rhobar/run/nuts.hpp"
#include "rhobar/run/plan.hpp"
#include "rhobar/run/ridge.hpp"
#include "rhobar/run/slice.hpp"

namespace rhobar {

namespace detail {

// Makes the attempts under one prior, and keeps what they share.
class Attempts {
 public:
  explicit Attempts(Context& context) : context_(context) {}

  Outcome make(const Plan& plan) {
    if (context_.compiled().prior().is_layered) return run_layered(context_, starts(), plan);
    if (plan.sampler == Sampler::kSweep) return run_sweep(context_, plan);
    if (plan.sampler == Sampler::kSlice) return run_slice(context_, plan);
    if (plan.sampler == Sampler::kRidge) return run_ridge(context_, starts(), plan);
    if (!nuts_) nuts_.emplace(context_, starts(), plan);
    return nuts_->run(plan);
  }

 private:
  const Starts& starts() { return starts_ ? *starts_ : starts_.emplace(context_); }

  Context& context_;
  std::optional<Starts> starts_;
  std::optional<NutsRun> nuts_;
};

inline void check(const CompiledModel& compiled, const Options& options,
                  const std::optional<Draw>& fitted) {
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
  const Index d = compiled.model().dimension();
  if (fitted && (fitted->rho.rows() != d || fitted->rho.cols() != d ||
                 fitted->apparatus.size() > compiled.layout().size())) {
    throw std::invalid_argument("the start must have dimension " + std::to_string(d) +
                                " and at most " + std::to_string(compiled.layout().size()) +
                                " other unknowns");
  }
}

}  // namespace detail

// A cancelled run returns the draws made so far, which may be none. The search for the mode begins
// at `fitted`, which may lie on a boundary and may lack the prior's own unknowns.
inline Estimate estimate(const CompiledModel& compiled, const Options& options,
                         Observer observer = {}, const std::optional<Draw>& fitted = {}) {
  detail::check(compiled, options, fitted);
  Context context(compiled, options, std::move(observer), fitted);
  std::optional<Plan> plan = first_plan(compiled, options);
  std::optional<detail::Attempts> attempts(std::in_place, context);
  while (plan) {
    if (plan->prior.name != context.compiled().prior().name) {
      attempts.emplace(context);  // First, since the old ones point into the old model.
      context.change_prior(plan->prior);
    }
    context.begin_attempt();
    const Outcome outcome = attempts->make(*plan);
    context.record(plan->sampler, outcome);
    plan = next_plan(std::move(*plan), outcome, context.compiled(), options);
  }
  return std::move(context).finish();
}

}  // namespace rhobar
