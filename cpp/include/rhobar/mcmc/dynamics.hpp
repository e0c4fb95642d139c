// What a trajectory asks of the Hamiltonian dynamics that it follows.
#pragma once

#include "rhobar/mcmc/density.hpp"
#include "rhobar/numeric/random.hpp"

namespace rhobar {

// The vectors are padded with zeros to whole registers, and the density leaves the padding alone.
struct Point {
  Vector position, gradient;
  double log_density = 0;
};

// A point with the row to store for it, taken while the density still held that point.
struct Choice : Point {
  Vector row;
};

struct Motion {
  Point point;
  Vector momentum;
};

struct Transition {
  Index evaluations = 0;
  double acceptance = 0;  // It tunes the step.
  bool diverged = false;
};

inline bool is_divergent(double energy_error) {
  return !(energy_error < 1000 && energy_error > -kInfinity);
}

// `launch` draws a momentum. `integrate` takes one step, which may be negative, with kGradients
// evaluations. A trajectory has turned when the cosine between its span and its momentum is below
// kTurnCosine.
template <class T>
concept Dynamics = requires(T& dynamics, Motion& motion, Random& random, double step, double* row) {
  dynamics.launch(motion, random);
  dynamics.integrate(motion, step);
  { dynamics.energy(motion) } -> std::convertible_to<double>;
  dynamics.write_last_row(row);
  { T::kGradients } -> std::convertible_to<Index>;
  { T::kTurnCosine } -> std::convertible_to<double>;
};

}  // namespace rhobar
