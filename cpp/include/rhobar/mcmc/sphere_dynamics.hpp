// Hamiltonian dynamics on a product of spheres and lines.
//
// It drifts along great circles (Byrne and Girolami 2013), and steps with the three-stage
// integrator of Blanes, Casas and Sanz-Serna (2014), whose error in the energy stays small in many
// dimensions. A sphere's mass follows its load. As other spheres set that, each part of the motion
// can still be followed exactly (Zhang and Sutton 2014).
#pragma once

#include "rhobar/mcmc/dynamics.hpp"
#include "rhobar/mcmc/sphere_chain.hpp"

namespace rhobar {

template <SphereDensity Density>
class SphereDynamics {
 public:
  static constexpr Index kGradients = 3;
  static constexpr double kTurnCosine = 0;

  // Both must outlive this.
  SphereDynamics(Density& density, const SphereTuning& tuning)
      : density_(density),
        tuning_(tuning),
        groups_(density.spheres()),
        spheres_(std::ssize(groups_)),
        loaded_(density.loaded()),
        first_line_(groups_.back().first + groups_.back().size),
        masses_(spheres_),
        load_slopes_(loaded_) {
    for (Index i = first_line_; i < density.size(); ++i) groups_.push_back({i, 1});
  }

  Index groups() const { return std::ssize(groups_); }
  double least_mass(Index k) const { return k < spheres_ ? groups_[k].size : 0.1; }
  void write_last_row(double* row) { density_.write_last_row(row); }

  // Leaves out the acceptance.
  void add_to(SphereRecord& record, const Point& point) {
    const Vector& loads = density_.loads(point.position);
    for (Index k = 0; k < groups(); ++k)
      record.squares[k] += squared(point.gradient, k) / freedom(k);
    add_multiple(1, loads.data(), loaded_, record.loads.data());
    ++record.trajectories;
  }

  RHOBAR_HOT void launch(Motion& motion, Random& random) {
    random.fill_normal(motion.momentum.data(), density_.size());
    weigh(motion);
    for (Index k = 0; k < groups(); ++k) {
      const auto [first, count] = groups_[k];
      double *x = &motion.point.position[first], *p = &motion.momentum[first];
      add_multiple(std::sqrt(mass(k)) - 1, p, count, p);
      if (k >= spheres_) continue;
      add_multiple(0.5 * (1 - dot(x, x, count)), x, count, x);  // Or rounding would pile up.
      add_multiple(-dot(x, p, count), x, count, p);
    }
  }

  RHOBAR_HOT double energy(const Motion& motion) {
    weigh(motion);
    double twice = 0;
    for (Index k = 0; k < groups(); ++k) twice += squared(motion.momentum, k) / mass(k);
    for (Index k = 0; k < loaded_; ++k) twice += freedom(k) * std::log(masses_[k]);
    return 0.5 * twice - motion.point.log_density;
  }

  RHOBAR_HOT void integrate(Motion& motion, double step) {
    constexpr double kKick = 0.11888010966548, kDrift = 0.29619504261126;
    constexpr double kKicks[] = {kKick, 0.5 - kKick, 0.5 - kKick};
    constexpr double kDrifts[] = {kDrift, 1 - 2 * kDrift, kDrift};
    for (int stage = 0; stage < 3; ++stage) {
      kick(motion, kKicks[stage] * step);
      drift(motion, kDrifts[stage] * step);
      motion.point.log_density = density_(motion.point.position, motion.point.gradient);
    }
    kick(motion, kKick * step);
  }

 private:
  double freedom(Index k) const { return groups_[k].size - (k < spheres_); }
  double mass(Index k) const { return k < loaded_ ? masses_[k] : tuning_.masses[k]; }

  double squared(const Vector& whole, Index k) const {
    const double* own = whole.data() + groups_[k].first;
    return k < spheres_ ? dot(own, own, groups_[k].size) : *own * *own;
  }

  void weigh(const Motion& motion) {
    const Vector& loads = density_.loads(motion.point.position);
    for (Index k = 0; k < loaded_; ++k)
      masses_[k] = tuning_.masses[k] + tuning_.growths[k] * loads[k];
  }

  static void kick(Motion& motion, double time) {
    add_multiple(time, motion.point.gradient.data(), motion.momentum.size(),
                 motion.momentum.data());
  }

  void drift(Motion& motion, double time) {
    for (Index k = loaded_; k < spheres_; ++k) turn(motion, k, 0.5 * time / mass(k));
    weigh(motion);
    // The masses push back on the spheres that set them.
    for (Index k = 0; k < loaded_; ++k) {
      const double inverse = 1 / masses_[k];
      const double surplus = turn(motion, k, time * inverse) * inverse - freedom(k);
      load_slopes_[k] = 0.5 * time * surplus * inverse * tuning_.growths[k];
    }
    density_.pull_back_loads(motion.point.position, load_slopes_, motion.momentum);
    for (Index k = loaded_; k < spheres_; ++k) turn(motion, k, 0.5 * time / mass(k));
    for (Index k = spheres_, i = first_line_; k < groups(); ++k, ++i) {
      motion.point.position[i] += time * motion.momentum[i] / tuning_.masses[k];
    }
  }

  // `reach` is the time over the mass. Any angle that is odd in it keeps the move reversible, so
  // Cayley's spares a sine. Returns the squared momentum.
  double turn(Motion& motion, Index k, double reach) const {
    double *x = motion.point.position.data(), *p = motion.momentum.data();
    const double speed2 = squared(motion.momentum, k);
    const double tangent2 = 0.25 * reach * reach * speed2, inverse = 1 / (1 + tangent2);
    const double cosine = (1 - tangent2) * inverse, sine = reach * inverse;
    for (Index i = groups_[k].first, end = i + groups_[k].size; i < end; i += kLanes) {
      const Lanes place = Lanes::load_first(end - i, x + i),
                  push = Lanes::load_first(end - i, p + i);
      (cosine * place + sine * push).store_first(end - i, x + i);
      (cosine * push - sine * speed2 * place).store_first(end - i, p + i);
    }
    return speed2;
  }

  Density& density_;
  const SphereTuning& tuning_;
  std::vector<Span> groups_;
  Index spheres_, loaded_;  // How many of the groups are.
  Index first_line_;
  Vector masses_, load_slopes_;
};

}  // namespace rhobar
