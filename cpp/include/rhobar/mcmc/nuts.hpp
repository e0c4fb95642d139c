// One chain of the no-U-turn sampler.
#pragma once

#include <memory>
#include <optional>

#include "rhobar/mcmc/gradient_chain.hpp"
#include "rhobar/mcmc/normal_dynamics.hpp"
#include "rhobar/mcmc/nuts_tree.hpp"

namespace rhobar {

template <class Density>
  requires SmoothDensity<Density> && Recordable<Density>
class NutsChain final : public GradientChain {
 public:
  NutsChain(std::unique_ptr<Density> density, Vector start, Random random)
      : density_(std::move(density)),
        random_(random),
        tree_(start.size()),
        position_(std::move(start)) {}

  void retune(std::shared_ptr<const Tuning> tuning, const Vector& whitened,
              double target_acceptance) override {
    current_.position.setZero(round_up(whitened.size(), kLanes));
    current_.gradient = current_.position;
    std::copy_n(whitened.data(), whitened.size(), current_.position.data());
    tuning_ = std::move(tuning);
    dynamics_.emplace(Whitened(*density_, tuning_->whitening));
    dynamics_->evaluate(current_);
    current_.row.resize(row_size());
    density_->write_last_row(current_.row.data());
    step_ = tuning_->step;
    target_ = target_acceptance;
    adaptations_ = 0;
  }

  void step(Monitor& monitor) override {
    const Transition transition =
        tree_.move(*dynamics_, current_, step_, std::min(tuning_->most_depth, NutsTree::kDeepest),
                   random_, monitor);
    tally.evaluations += transition.evaluations;
    tally.divergences += transition.diverged;
    if (target_ == 0) return;
    // Robbins and Monro's rule. Pooled over chains, it settles within far shorter windows than
    // dual averaging does.
    const double gain = 2.5 * std::pow(++adaptations_ + 2.0, -0.7);
    step_ = std::min(step_ * std::exp(gain * (transition.acceptance - target_)), kLongestStep);
  }

  const Vector& position() override {
    if (tuning_) tuning_->whitening.to_position(current_.position, position_, scratch_);
    return position_;
  }

  void gradient(Vector& result) override { (*density_)(position(), result); }
  double step_size() const override { return step_; }
  Index row_size() const override { return density_->row_size(); }
  void write_row(double* row) override { std::copy_n(current_.row.data(), row_size(), row); }

 private:
  std::unique_ptr<Density> density_;
  Random random_;
  NutsTree tree_;
  std::shared_ptr<const Tuning> tuning_;
  std::optional<NormalDynamics<Whitened<Density>>> dynamics_;
  Choice current_;
  Vector position_, scratch_;
  double step_ = 0, target_ = 0;
  Index adaptations_ = 0;
};

}  // namespace rhobar
