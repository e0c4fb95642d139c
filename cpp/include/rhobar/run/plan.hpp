// What to try first, and what to try after each outcome. Each choice rests on counts, not on the
// clock.
#pragma once

#include <optional>

#include "rhobar/mcmc/slice_warmup.hpp"
#include "rhobar/posterior/compiled_model.hpp"
#include "rhobar/run/result.hpp"
#include "rhobar/run/tuning.hpp"

namespace rhobar {

// One attempt, before it is made.
struct Plan {
  Prior prior;
  Sampler sampler = Sampler::kAuto;
  double patience = kInfinity;     // As in Goal. It is finite if something else can be tried.
  Index retries = 0;               // Of this sampler, before this attempt.
  double length = 0, caution = 0;  // Under the layered prior.
};

namespace detail {

inline bool measures_only_diagonal(const Model& model) {
  for (const Party& party : model.parties) {
    for (const ComplexMatrix& effect : party.effects) {
      for (Index k = 0; k < effect.size(); ++k) {
        if (k % (effect.rows() + 1) != 0 && std::norm(effect(k)) > 1e-24) return false;
      }
    }
  }
  return true;
}

inline bool is_last_layered(const Plan& plan) {
  return plan.length > kRunTuning.layered.longest ||
         plan.caution < kRunTuning.layered.least_caution;
}

inline Plan with_layered_patience(Plan plan, const Model& model, const Options& options) {
  const bool goes_on = is_last_layered(plan) && !options.may_give_up && !options.may_change_prior;
  plan.patience =
      goes_on ? kInfinity : kRunTuning.layered.at(model.dimension()).patience * plan.length;
  return plan;
}

inline Plan first_layered(const CompiledModel& compiled, const Options& options) {
  const auto& size = kRunTuning.layered.at(compiled.model().dimension());
  const bool has_faults = compiled.model().has_faults();
  return with_layered_patience(
      {.prior = compiled.prior().name.c_str(),
       .sampler = options.sampler == Sampler::kNuts ? Sampler::kNuts : Sampler::kHmc,
       .length = size.length * (has_faults ? kRunTuning.layered.longer_with_faults : 1),
       .caution = size.caution},
      compiled.model(), options);
}

// Chains that crawl give way to ones with longer trajectories, and chains that diverge to ones with
// shorter steps.
inline std::optional<Plan> next_layered(Plan plan, Outcome outcome, const Model& model,
                                        const Options& options) {
  const auto& tuning = kRunTuning.layered;
  const bool last = is_last_layered(plan), diverged = outcome == Outcome::kDiverged;
  // The uniform prior biases a process badly, so one that mixes at last is worth shorter steps.
  const bool persists = model.inputs() > 0 && diverged && plan.caution >= tuning.least_caution;
  if (last && !persists) return std::nullopt;
  if (diverged) plan.caution *= tuning.caution_after_divergence;
  if (!last) plan.length *= diverged ? tuning.longer_after_divergence : tuning.longer_after_stall;
  ++plan.retries;
  return with_layered_patience(std::move(plan), model, options);
}

inline double nuts_patience(const CompiledModel& compiled) {
  const double size = compiled.parameters();
  return std::max(kRunTuning.nuts.least_patience, kRunTuning.nuts.patience_by_square * size * size);
}

// The automatic choice, where the paper's angles do not line up with the data or have stalled.
inline Plan by_gradients(const CompiledModel& compiled) {
  const Prior prior = compiled.prior().name.c_str();
  const bool has_poles = compiled.prior().has_poles;
  if (has_poles && compiled.model().counts.sum() < kRunTuning.nuts.counts_against_poles) {
    return {prior, Sampler::kSweep};
  }
  const bool has_successor = has_poles || compiled.parameters() <= kMostAxes;
  return {prior, Sampler::kNuts, has_successor ? nuts_patience(compiled) : kInfinity};
}

}  // namespace detail

inline Plan first_plan(const CompiledModel& compiled, const Options& options) {
  if (compiled.prior().is_layered) return detail::first_layered(compiled, options);
  const Prior prior = compiled.prior().name.c_str();
  if (options.sampler == Sampler::kSlice && compiled.parameters() > kMostAxes) {
    return {prior, Sampler::kSweep};
  }
  if (options.sampler != Sampler::kAuto && options.sampler != Sampler::kHmc) {
    return {prior, options.sampler};
  }
  if (!detail::measures_only_diagonal(compiled.model())) return detail::by_gradients(compiled);
  // The paper's angles line up with data from the computational basis.
  return {prior, Sampler::kSweep,
          kRunTuning.slice.sweep_patience * detail::nuts_patience(compiled)};
}

// Nothing if the result stands. `compiled` has the prior of `plan`.
inline std::optional<Plan> next_plan(Plan plan, Outcome outcome, const CompiledModel& compiled,
                                     const Options& options) {
  if (!gave_up(outcome)) return std::nullopt;
  if (compiled.prior().is_layered) {
    const auto again = detail::next_layered(std::move(plan), outcome, compiled.model(), options);
    if (again || !options.may_change_prior) return again;
    // The samplers of the uniform prior can follow thin, curved ridges.
    return first_plan(*compiled.with_prior(Prior::kUniform), options);
  }
  if (plan.sampler == Sampler::kSweep) return detail::by_gradients(compiled);
  if (outcome == Outcome::kDiverged && plan.retries == 0) {
    ++plan.retries;
    return plan;
  }
  return Plan{plan.prior, compiled.prior().has_poles ? Sampler::kSweep : Sampler::kRidge};
}

}  // namespace rhobar
