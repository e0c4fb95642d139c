// Limited-memory BFGS ascent (Nocedal and Wright, Numerical Optimization, chapter 7), with a line
// search that treats a value that is not finite as a step too long.
#pragma once

#include <cmath>

#include "rhobar/mcmc/density.hpp"
#include "rhobar/mcmc/monitor.hpp"
#include "rhobar/numeric/lanes.hpp"

namespace rhobar {

struct AscentLimits {
  Index iterations = 100;
  double least_gain = 1e-3;   // Stop when several steps in a row each gain less.
  double enough = kInfinity;  // Stop on reaching this value.
};

struct Ascent {
  double value = 0, gain = 0;
  Index iterations = 0;
};

namespace detail {

class CurvatureHistory {
 public:
  explicit CurvatureHistory(Index size) : moves_(size, kLength), turns_(size, kLength) {}

  bool empty() const { return count_ == 0; }

  // `turn` is the fall in the gradient over `move`.
  void add(const Vector& move, const Vector& turn) {
    const double curvature = move.dot(turn);
    if (!(curvature > 1e-12 * move.norm() * turn.norm())) return;
    const Index slot = count_++ % kLength;
    moves_.col(slot) = move;
    turns_.col(slot) = turn;
    curvatures_[slot] = curvature;
    scale_ = curvature / turn.squaredNorm();
  }

  RHOBAR_HOT void precondition(Vector& direction) const {
    const Index oldest = std::max<Index>(count_ - kLength, 0), size = direction.size();
    double shares[kLength], *along = direction.data();
    for (Index k = count_ - 1; k >= oldest; --k) {
      const Index slot = k % kLength;
      shares[slot] = dot(&moves_(0, slot), along, size) / curvatures_[slot];
      add_multiple(-shares[slot], &turns_(0, slot), size, along);
    }
    direction *= scale_;
    for (Index k = oldest; k < count_; ++k) {
      const Index slot = k % kLength;
      const double back = dot(&turns_(0, slot), along, size) / curvatures_[slot];
      add_multiple(shares[slot] - back, &moves_(0, slot), size, along);
    }
  }

 private:
  static constexpr Index kLength = 16;
  Matrix moves_, turns_;
  double curvatures_[kLength] = {};
  double scale_ = 1;
  Index count_ = 0;
};

}  // namespace detail

template <SmoothDensity Density>
Ascent ascend(Density& density, Vector& x, const AscentLimits& limits, Monitor& monitor) {
  Vector gradient(x.size()), trial(x.size()), trial_gradient(x.size()), direction;
  detail::CurvatureHistory history(x.size());
  Ascent result{density(x, gradient)};
  const double start = result.value;
  for (int idle = 0; idle < 3 && result.iterations < limits.iterations; ++result.iterations) {
    if (result.value >= limits.enough || monitor.should_stop()) break;
    direction = gradient;
    history.precondition(direction);
    const double slope = direction.dot(gradient);
    if (!(slope > 0)) break;

    // Bisects towards the weak Wolfe conditions.
    double length = history.empty() ? std::min(1.0, 1 / direction.norm()) : 1;
    double too_short = 0, too_long = kInfinity, value = kNaN;
    bool rises = false;
    for (int attempt = 0; attempt < 50 && !monitor.cancelled(); ++attempt) {
      trial = x + length * direction;
      value = density(trial, trial_gradient);
      rises = value >= result.value + 1e-4 * length * slope &&
              std::isfinite(value + trial_gradient.sum());
      if (rises && (direction.dot(trial_gradient) < 0.9 * slope || attempt >= 25)) break;
      (rises ? too_short : too_long) = length;
      length = too_long == kInfinity ? 4 * length
               : too_short == 0      ? 0.3 * length
                                     : 0.5 * (too_short + too_long);
    }
    if (!rises) break;
    direction = trial - x;
    gradient -= trial_gradient;
    history.add(direction, gradient);
    idle = value - result.value <= limits.least_gain ? idle + 1 : 0;
    result.value = value;
    x.swap(trial);
    gradient.swap(trial_gradient);
  }
  result.gain = result.value - start;
  return result;
}

}  // namespace rhobar
