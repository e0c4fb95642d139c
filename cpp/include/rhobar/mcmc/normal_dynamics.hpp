// Hamiltonian dynamics in coordinates where the target is close to a standard normal.
//
// The integrator follows that normal exactly, as a rotation, and kicks only with what is left of
// the force (Shahbaba, Lan, Johnson and Neal 2014). A posterior that is nearly Gaussian then takes
// steps of a whole standard deviation in any dimension; one that is not loses nothing.
#pragma once

#include <cmath>

#include "rhobar/mcmc/dynamics.hpp"

namespace rhobar {

template <SmoothDensity Density>
class NormalDynamics {
 public:
  static constexpr Index kGradients = 1;
  // The usual zero runs a normal target on to the mirror image of its start, which repeats every
  // square and so every tail. This stops it where it has forgotten the start.
  static constexpr double kTurnCosine = 0.3;

  explicit NormalDynamics(Density density) : density_(std::move(density)) {}

  void evaluate(Point& point) { point.log_density = density_(point.position, point.gradient); }
  void write_last_row(double* row) { density_.write_last_row(row); }

  void launch(Motion& motion, Random& random) {
    random.fill_normal(motion.momentum.data(), density_.size());
  }

  double energy(const Motion& motion) const {
    return 0.5 * dot(motion.momentum, motion.momentum) - motion.point.log_density;
  }

  void integrate(Motion& motion, double step) {
    if (std::abs(step) != angle_) {
      cosine_ = std::cos(angle_ = std::abs(step));
      sine_ = std::sin(angle_);
    }
    double *position = motion.point.position.data(), *momentum = motion.momentum.data();
    const double* gradient = motion.point.gradient.data();
    const double half = 0.5 * step, cosine = cosine_, sine = std::copysign(sine_, step);
    const Index size = motion.momentum.size();
    for (Index i = 0; i < size; i += kLanes) {
      const Lanes place = lanes_at(position + i);
      const Lanes kicked = lanes_at(momentum + i) + half * (lanes_at(gradient + i) + place);
      lanes_at(momentum + i) = cosine * kicked - sine * place;
      lanes_at(position + i) = cosine * place + sine * kicked;
    }
    evaluate(motion.point);
    for (Index i = 0; i < size; i += kLanes) {
      lanes_at(momentum + i) += half * (lanes_at(gradient + i) + lanes_at(position + i));
    }
  }

 private:
  Density density_;
  double angle_ = 0, cosine_ = 1, sine_ = 0;
};

}  // namespace rhobar
