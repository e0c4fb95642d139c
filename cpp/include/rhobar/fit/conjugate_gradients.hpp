// Solves Hx = g for a positive semidefinite H that is known only by its products.
#pragma once

#include <functional>

#include "rhobar/mcmc/monitor.hpp"
#include "rhobar/numeric/lanes.hpp"

namespace rhobar {

using LinearMap = std::function<Vector(const Vector&)>;

struct Solved {
  enum class End { kSolved, kUnbounded, kTooSlow };

  Vector x;
  End end;
};

struct SolverLimits {
  // Takes the square of the residual, and g · x.
  std::function<bool(double, double)> is_solved;
  Index most_steps = 400;
  double unbounded = kInfinity;  // A value of g · x that only a free direction gives.
};

// Stops once a step adds little to g · x, for a caller that needs only that or a direction.
inline SolverLimits until_settled() {
  return {[last = -1.0](double left, double value) mutable {
            return left == 0 || value - std::exchange(last, value) < 3e-4 * value;
          },
          100};
}

inline Solved conjugate_gradients(const LinearMap& curvature, const LinearMap& precondition,
                                  const Vector& gradient, const SolverLimits& limits,
                                  Monitor& monitor) {
  constexpr Index kMostKept = 1 << 23;  // Numbers, of past residuals.
  const Index size = gradient.size();
  std::vector<Vector> residuals, guides;
  Vector x = Vector::Constant(size, 0), direction = x, residual = gradient;
  double value = 0, last = 1;
  for (Index step = 0; step < limits.most_steps && !monitor.cancelled(); ++step) {
    if (limits.is_solved(dot(residual, residual), value)) return {x, Solved::End::kSolved};
    Vector guide = precondition(residual);
    const double pull = dot(residual, guide);
    direction *= pull / std::exchange(last, pull);
    add_multiple(1, guide.data(), size, direction.data());
    if ((step + 1) * size <= kMostKept) {
      residuals.push_back(residual);
      guides.push_back(guide /= pull);
    }
    const Vector image = curvature(direction);
    const double bend = dot(direction, image);
    if (!(pull * pull < bend * (limits.unbounded - value))) return {x, Solved::End::kUnbounded};
    value += pull * pull / bend;
    add_multiple(pull / bend, direction.data(), size, x.data());
    add_multiple(-pull / bend, image.data(), size, residual.data());
    // Rounding soon undoes the orthogonality that makes the method finite.
    for (Index k = 0; k < std::ssize(guides); ++k)
      add_multiple(-dot(guides[k], residual), residuals[k].data(), size, residual.data());
  }
  return {x, Solved::End::kTooSlow};
}

}  // namespace rhobar
