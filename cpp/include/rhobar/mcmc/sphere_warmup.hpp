// Tunes Hamiltonian Monte Carlo on spheres. A group's mass is its mean squared force, which for any
// smooth density is its mean curvature, and which directions that are left free do not mislead.
// The chains pool what they learn after each round, and they leave with one frozen tuning.
#pragma once

#include "rhobar/mcmc/chains.hpp"
#include "rhobar/mcmc/sphere_chain.hpp"

namespace rhobar {

class SphereWarmUp {
 public:
  // `curvature` is a first guess for every group, and no group may have many times as much.
  SphereWarmUp(Chains<SphereChain>& chains, double curvature, const Team& team)
      : chains_(chains), team_(team), most_(4 * curvature), least_(chains.front()->least_masses()) {
    tuning_.masses = Vector::Constant(least_.size(), curvature);
    tuning_.growths = squares_ = loads_ = Vector::Constant(least_.size(), 0);
  }

  // Raises the likelihood's power to 1, by the factor `rise` in each round. It comes before `run`.
  // Returns false if it was stopped, which leaves the chains too far out to sample from.
  bool anneal(double first_power, double rise, double length) {
    tuning_.power = first_power;
    tuning_.masses *= first_power;
    tuning_.masses += least_;
    leave_starts();
    tuning_.length = length;
    for (int round = 0; round < 4; ++round) adapt(3, 0.3);
    while (tuning_.power < 1) {
      if (team_.monitor().should_stop()) return false;
      tuning_.power = std::min(rise * tuning_.power, 1.0);
      adapt(3, 0.3);
    }
    return true;
  }

  // For trajectories of this length. `caution` scales the step that the acceptance allows.
  void run(double length, double caution, bool ends_at_u_turn) {
    leave_starts();
    for (int round = 4; round < 20; ++round) adapt(3, 2.0 / round);
    tuning_.length = length;
    for (int round = 0; round < 8; ++round) adapt(3, 0.1);
    tuning_.step *= caution;
    tuning_.ends_at_u_turn = ends_at_u_turn;
    for (auto& chain : chains_) chain->retune(tuning_);
  }

 private:
  static constexpr double kAcceptance = 0.85;
  static constexpr double kLongestStep = 3.5;  // The integrator is stable up to 4.7.

  // Short trajectories and a short memory bring the chains from their starts.
  void leave_starts() {
    for (int round = 0; round < 10; ++round) adapt(1, 0.5);
  }

  void adapt(Index steps, double gain) {
    for (auto& chain : chains_) chain->retune(tuning_);
    if (advance(chains_, steps, 0, team_, [](Index, Index) {}) < steps) return;
    const double share = 1.0 / (steps * std::ssize(chains_));
    double acceptance = 0;
    squares_ *= 1 - gain;
    loads_ *= 1 - gain;
    weight_ += gain * (1 - weight_);
    for (const auto& chain : chains_) {
      const SphereRecord& own = chain->record();
      add_multiple(gain * share, own.squares.data(), squares_.size(), squares_.data());
      add_multiple(gain * share, own.loads.data(), loads_.size(), loads_.data());
      acceptance += share * own.acceptance;
    }
    tuning_.step *= std::exp(std::min(4 * gain, 1.2) * (acceptance - kAcceptance));
    tuning_.step = std::min(tuning_.step, kLongestStep);
    set_masses();
  }

  // A sphere that has borne little load has yet to show its growth, so it borrows the steepest one.
  // A large sphere spreads that over more directions.
  void set_masses() {
    double steepest = 0, smallest = kInfinity;
    for (Index k = 0; k < squares_.size(); ++k) {
      const bool loaded = loads_[k] > 0;
      // Far from equilibrium the force is large and steady, and such a mass would stall a chain.
      tuning_.masses[k] = least_[k] + (loaded ? 0 : std::min(squares_[k] / weight_, most_));
      tuning_.growths[k] = loaded ? squares_[k] / loads_[k] : 0;
      steepest = std::max(steepest, tuning_.growths[k]);
      if (loaded) smallest = std::min(smallest, least_[k]);
    }
    for (Index k = 0; k < squares_.size(); ++k) {
      const double borrowed = 0.8 * steepest * std::min(1.0, 4 * smallest / least_[k]);
      if (loads_[k] > 0) tuning_.growths[k] = std::max(tuning_.growths[k], borrowed);
    }
  }

  Chains<SphereChain>& chains_;
  const Team& team_;
  double most_;
  Vector least_, squares_, loads_;  // The last two are fading sums, whose weights add up to:
  double weight_ = 0;
  SphereTuning tuning_;
};

}  // namespace rhobar
