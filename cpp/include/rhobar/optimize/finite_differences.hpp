// Central differences, and a checker for any analytic gradient.
#pragma once

#include "rhobar/mcmc/density.hpp"
#include "rhobar/mcmc/monitor.hpp"

namespace rhobar {

template <class Function>
Vector finite_difference_gradient(Function function, Vector x, double step, Monitor& monitor) {
  Vector gradient = Vector::Zero(x.size());
  for (Index i = 0; i < x.size() && !monitor.should_stop(); ++i) {
    const double middle = x[i];
    x[i] = middle + step;
    const double above = function(x);
    x[i] = middle - step;
    gradient[i] = (above - function(x)) / (2 * step);
    x[i] = middle;
  }
  return gradient;
}

// The largest error in the gradient at x, relative to its largest entry.
template <SmoothDensity Density>
double gradient_error(Density& density, const Vector& x, double step = 1e-5) {
  Vector analytic(x.size()), unused(x.size());
  density(x, analytic);
  Monitor monitor;
  const Vector numeric = finite_difference_gradient(
      [&](const Vector& point) { return density(point, unused); }, x, step, monitor);
  return (analytic - numeric).lpNorm<Eigen::Infinity>() / analytic.lpNorm<Eigen::Infinity>();
}

}  // namespace rhobar
