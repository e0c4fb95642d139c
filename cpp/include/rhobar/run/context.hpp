// What the samplers of one run share: the clock, the threads, the seed, and the latest result.
#pragma once

#include <optional>

#include "rhobar/mcmc/chains.hpp"
#include "rhobar/posterior/compiled_model.hpp"
#include "rhobar/run/result.hpp"
#include "rhobar/run/tuning.hpp"

namespace rhobar {

// Numbered by use, so that no sampler's draws depend on another's having run. Changing a number
// changes every seed's draws.
enum class Stream : std::uint32_t { kStarts = 0, kNuts = 1, kSlice = 2, kRidge = 3 };

class Context {
 public:
  Context(const CompiledModel& compiled, const Options& options, Observer observer,
          std::optional<Draw> fitted = {})
      : compiled_(&compiled),
        options_(options),
        fitted_(std::move(fitted)),
        monitor_(std::move(observer)),
        team_(options.threads, monitor_) {
    result_.dimension = compiled.model().dimension();
    result_.prior = compiled.prior().name;
  }

  const CompiledModel& compiled() const { return *compiled_; }
  const std::optional<Draw>& fitted() const { return fitted_; }
  const Options& options() const { return options_; }
  Monitor& monitor() { return monitor_; }
  const Team& team() const { return team_; }

  Random random(Stream use, Index index) const {
    return {options_.seed, static_cast<std::uint32_t>(4 * index) + static_cast<std::uint32_t>(use)};
  }

  void change_prior(const Prior& prior) {
    changed_ = compiled_->with_prior(prior);
    compiled_ = changed_.get();
  }

  // And its warm-up.
  void begin_attempt() {
    began_ = monitor_.seconds();
    evaluations_ = 0;
    const double share = kRunTuning.warm_up_share * (options_.max_seconds - began_);
    monitor_.set_deadline(began_ + std::min(options_.max_warmup_seconds, share));
    monitor_.begin(true);
  }

  // Moves the chains' evaluations to the attempt's account.
  template <class Kind>
  void charge(Chains<Kind>& chains) {
    for (auto& chain : chains) evaluations_ += std::exchange(chain->tally, {}).evaluations;
  }

  void record(Sampler sampler, Outcome outcome) {
    result_.attempts.push_back(
        {compiled_->prior().name, sampler, outcome, evaluations_, monitor_.seconds() - began_});
  }

  // From make(index), on the team's threads. A cancelled run may lack some, since a large model's
  // take a while.
  template <class Kind, class Make>
  Chains<Kind> make_chains(Make make) {
    Chains<Kind> chains(options_.chains);
    team_.for_each(options_.chains, [&](Index i) {
      if (!monitor_.cancelled()) chains[i] = make(i);
    });
    return chains;
  }

  // Samples from warm chains. `patience` is as in Goal.
  template <class Kind>
  Outcome collect(Sampler sampler, Chains<Kind>& chains, double patience, Index first_batch = 0) {
    Goal goal = options_.goal;
    goal.patience = patience;
    monitor_.set_deadline(options_.max_seconds);
    charge(chains);
    // An interrupted warm-up should not replace the draws of the sampler before it.
    if (monitor_.cancelled()) return Outcome::kCancelled;
    result_.samples = {};
    result_.warmup_seconds = monitor_.seconds();
    result_.samples = sample(chains, goal, team_, first_batch);
    result_.sampler = sampler;
    result_.prior = compiled_->prior().name;
    charge(chains);
    if (monitor_.cancelled()) return Outcome::kCancelled;
    if (!result_.samples.stalled || monitor_.should_stop()) return Outcome::kFinished;
    return result_.samples.diverged ? Outcome::kDiverged : Outcome::kStalled;
  }

  Estimate finish() && {
    result_.cancelled = monitor_.cancelled();
    return std::move(result_);
  }

 private:
  const CompiledModel* compiled_;
  std::unique_ptr<CompiledModel> changed_;  // Owns it, once the prior has changed.
  const Options& options_;
  std::optional<Draw> fitted_;
  Monitor monitor_;
  Team team_;
  Estimate result_;
  double began_ = 0;
  Index evaluations_ = 0;
};

}  // namespace rhobar
