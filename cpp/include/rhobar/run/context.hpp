// What the samplers of one run share: the clock, the threads, the seed, and the latest result.
#pragma once

#include "rhobar/mcmc/chains.hpp"
#include "rhobar/posterior/compiled_model.hpp"
#include "rhobar/run/result.hpp"

namespace rhobar {

enum class Outcome {
  kFinished,  // The goal is met, or the time is up: the result stands.
  kCancelled,
  kStalled,   // Too slow, with time left to try something else.
  kDiverged,  // Likewise, with too many divergences.
};

inline bool gave_up(Outcome outcome) {
  return outcome == Outcome::kStalled || outcome == Outcome::kDiverged;
}

// Numbered by use, so that no sampler's draws depend on another's having run. Changing a number
// changes every seed's draws.
enum class Stream : std::uint32_t { kStarts = 0, kNuts = 1, kSlice = 2, kRidge = 3 };

class Context {
 public:
  Context(const CompiledModel& compiled, const Options& options, Observer observer)
      : compiled_(compiled),
        options_(options),
        monitor_(std::move(observer)),
        team_(options.threads, monitor_) {
    result_.dimension = compiled.model().dimension();
  }

  const CompiledModel& compiled() const { return compiled_; }
  const Options& options() const { return options_; }
  Monitor& monitor() { return monitor_; }
  const Team& team() const { return team_; }

  Random random(Stream use, Index index) const {
    return {options_.seed, static_cast<std::uint32_t>(4 * index) + static_cast<std::uint32_t>(use)};
  }

  void begin_warm_up() {
    const double now = monitor_.seconds();
    monitor_.set_deadline(now +
                          std::min(options_.max_warmup_seconds, (options_.max_seconds - now) / 2));
    monitor_.begin(true);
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
    // An interrupted warm-up should not replace the draws of the sampler before it.
    if (monitor_.cancelled()) return Outcome::kCancelled;
    result_.samples = {};
    result_.warmup_seconds = monitor_.seconds();
    result_.samples = sample(chains, goal, team_, first_batch);
    result_.sampler = sampler;
    if (monitor_.cancelled()) return Outcome::kCancelled;
    if (!result_.samples.stalled || monitor_.should_stop()) return Outcome::kFinished;
    return result_.samples.diverged ? Outcome::kDiverged : Outcome::kStalled;
  }

  Estimate finish() && {
    result_.cancelled = monitor_.cancelled();
    return std::move(result_);
  }

 private:
  const CompiledModel& compiled_;
  const Options& options_;
  Monitor monitor_;
  Team team_;
  Estimate result_;
};

}  // namespace rhobar
