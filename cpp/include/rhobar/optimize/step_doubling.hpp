// The paper's gradient ascent (its appendix C): a step along the normalised finite-difference
// gradient, doubled after a success and halved after a failure.
#pragma once

#include "rhobar/optimize/finite_differences.hpp"
#include "rhobar/optimize/lbfgs.hpp"

namespace rhobar {

template <class Function>
Ascent step_doubling_ascent(Function function, Vector& x, Index most_iterations, Monitor& monitor) {
  constexpr double kShortestStep = 1e-12, kLongestStep = 1;
  Ascent result{function(x)};
  const double start = result.value;
  double step = 0.01;
  for (; result.iterations < most_iterations && step > kShortestStep; ++result.iterations) {
    const Vector direction = finite_difference_gradient(function, x, 1e-6, monitor).normalized();
    if (monitor.should_stop()) break;
    for (; step > kShortestStep; step /= 2) {
      const Vector trial = x + step * direction;
      const double value = function(trial);
      if (!(value > result.value)) continue;
      x = trial;
      result.value = value;
      step = std::min(2 * step, kLongestStep);
      break;
    }
  }
  result.gain = result.value - start;
  return result;
}

}  // namespace rhobar
