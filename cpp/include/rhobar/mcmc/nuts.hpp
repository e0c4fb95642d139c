// One chain of the no-U-turn sampler.
#pragma once

#include <memory>
#include <optional>

#include "rhobar/mcmc/chains.hpp"
#include "rhobar/mcmc/nuts_tree.hpp"
#include "rhobar/mcmc/whitening.hpp"

namespace rhobar {

// What warm-up settles. All chains share one.
struct Tuning {
  Whitening whitening;
  double step = 0.5;
  int most_depth = NutsTree::kDeepest;
};

template <class Density>
  requires SmoothDensity<Density> && Recordable<Density>
class alignas(64) NutsChain {
 public:
  // A longer step would turn past a quarter circle between the states that can be chosen.
  static constexpr double kLongestStep = 0.95;

  NutsChain(Density density, Vector start, Random random)
      : density_(std::make_unique<Density>(std::move(density))),
        random_(random),
        tree_(start.size()),
        position_(std::move(start)) {}

  // With a target acceptance the step adapts from here on; without, it is frozen.
  // `whitened` is position() under the new tuning.
  void retune(std::shared_ptr<const Tuning> tuning, const Vector& whitened,
              double target_acceptance) {
    current_.position =
        joined(whitened, Vector::Zero(round_up(whitened.size(), kLanes) - whitened.size()));
    current_.gradient.setZero(current_.position.size());
    tuning_ = std::move(tuning);
    whitened_.emplace(*density_, tuning_->whitening);
    current_.log_density = (*whitened_)(current_.position, current_.gradient);
    current_.row.resize(row_size());
    density_->write_last_row(current_.row.data());
    step_ = tuning_->step;
    target_ = target_acceptance;
    adaptations_ = 0;
  }

  void step(Monitor& monitor) {
    const Transition transition =
        tree_.move(*whitened_, current_, step_, tuning_->most_depth, random_, monitor);
    tally_.evaluations += transition.evaluations;
    tally_.divergences += transition.diverged;
    if (target_ == 0) return;
    // Robbins and Monro's rule. Pooled over chains, it settles within far shorter windows than
    // dual averaging does.
    const double gain = 2.5 * std::pow(++adaptations_ + 2.0, -0.7);
    step_ = std::min(step_ * std::exp(gain * (transition.acceptance - target_)), kLongestStep);
  }

  const Vector& position() {
    if (tuning_) tuning_->whitening.to_position(current_.position, position_, scratch_);
    return position_;
  }

  void gradient(Vector& result) { (*density_)(position(), result); }
  double step_size() const { return step_; }
  Index row_size() const { return density_->row_size(); }
  void write_row(double* row) { std::copy_n(current_.row.data(), row_size(), row); }
  Tally& tally() { return tally_; }

 private:
  std::unique_ptr<Density> density_;  // On the heap, so that `whitened_` survives a move.
  Random random_;
  NutsTree tree_;
  std::shared_ptr<const Tuning> tuning_;
  std::optional<Whitened<Density>> whitened_;
  Choice current_;
  Vector position_, scratch_;
  double step_ = 0, target_ = 0;
  Index adaptations_ = 0;
  Tally tally_;
};

}  // namespace rhobar
