// One chain of Hamiltonian Monte Carlo on spheres. Its trajectories have a random length, since
// directions that the density leaves free make a U-turn a poor guide.
#pragma once

#include <memory>

#include "rhobar/mcmc/nuts_tree.hpp"
#include "rhobar/mcmc/sphere_dynamics.hpp"

namespace rhobar {

template <class Density>
  requires SphereDensity<Density> && Recordable<Density>
class SphereHmc final : public SphereChain {
 public:
  SphereHmc(std::unique_ptr<Density> density, const Vector& start, Random random)
      : density_(std::move(density)),
        random_(random),
        dynamics_(*density_, tuning_),
        tree_(start.size()) {
    end_.momentum.setZero(round_up(start.size(), kLanes));
    current_.position = current_.gradient = end_.momentum;
    std::copy_n(start.data(), start.size(), current_.position.data());
    current_.row.resize(row_size());
    evaluate();
  }

  Vector least_masses() const override {
    Vector masses(dynamics_.groups());
    for (Index k = 0; k < masses.size(); ++k) masses[k] = dynamics_.least_mass(k);
    return masses;
  }

  void retune(const SphereTuning& tuning) override {
    if (tuning.power != tuning_.power) {
      density_->set_power(tuning.power);
      evaluate();
    }
    tuning_ = tuning;
    const Vector zeros = Vector::Constant(dynamics_.groups(), 0);
    record_ = {zeros, zeros};
  }

  void step(Monitor& monitor) override {
    // Varying the step lets a chain leave a place that is too stiff for the usual one.
    const double chance = random_.uniform(), size = tuning_.step * (1 - 0.6 * chance * chance);
    dynamics_.add_to(record_, current_);
    const Transition transition =
        tuning_.ends_at_u_turn ? move_to_u_turn(size, monitor) : move(size, monitor);
    record_.acceptance += transition.acceptance;
    tally.evaluations += transition.evaluations;
    tally.divergences += transition.diverged;
  }

  const SphereRecord& record() const override { return record_; }
  Index row_size() const override { return density_->row_size(); }
  void write_row(double* row) override { std::copy_n(current_.row.data(), row_size(), row); }

 private:
  void evaluate() {
    current_.log_density = (*density_)(current_.position, current_.gradient);
    density_->write_last_row(current_.row.data());
  }

  // A full step can pass a turn and come back unseen.
  Transition move_to_u_turn(double size, Monitor& monitor) {
    const int depth = std::min(std::ilogb(tuning_.length) + 3, NutsTree::kDeepest);
    return tree_.move(dynamics_, current_, 0.6 * size, depth, random_, monitor);
  }

  RHOBAR_HOT Transition move(double size, Monitor& monitor) {
    const auto steps = static_cast<Index>(0.5 + tuning_.length * (0.5 + random_.uniform()));
    end_.point = current_;
    dynamics_.launch(end_, random_);
    const double start = dynamics_.energy(end_);
    Transition transition;
    double error = 0;
    for (Index taken = 0; taken < steps; ++taken) {
      // Out of time, a first step is still taken, so that there are draws to return.
      if (taken == 0 ? monitor.cancelled() : taken % 4 == 0 && monitor.should_stop())
        return transition;
      dynamics_.integrate(end_, size);
      transition.evaluations += dynamics_.kGradients;
      if (taken % 4 != 3 && taken + 1 < steps) continue;
      error = dynamics_.energy(end_) - start;
      if ((transition.diverged = is_divergent(error))) return transition;
    }
    transition.acceptance = std::exp(std::min(-error, 0.0));
    if (random_.uniform() < transition.acceptance) {
      std::swap<Point>(current_, end_.point);
      density_->write_last_row(current_.row.data());
    }
    return transition;
  }

  std::unique_ptr<Density> density_;
  Random random_;
  SphereTuning tuning_;
  SphereDynamics<Density> dynamics_;
  NutsTree tree_;
  Choice current_;
  Motion end_;
  SphereRecord record_;
};

}  // namespace rhobar
