// Finds a mode together with the whitening that the curvature there implies.
#pragma once

#include "rhobar/mcmc/metric.hpp"
#include "rhobar/numeric/random.hpp"
#include "rhobar/optimize/lbfgs.hpp"

namespace rhobar {

namespace detail {

// The Hessian times a direction, by central differences of the gradient.
template <class Density>
Vector curvature_along(Density& density, const Vector& direction) {
  constexpr double kStep = 1e-3;
  Vector above(direction.size()), below(direction.size());
  density(kStep * direction, above);
  density(-kStep * direction, below);
  return (below - above) / (2 * kStep);
}

template <class Density>
void whiten_densely(Density& density, Whitening& whitening, Monitor& monitor) {
  Whitened view(density, whitening);
  const Index size = view.size();
  Matrix hessian(size, size);
  for (Index i = 0; i < size; ++i) {
    if (monitor.should_stop()) return;
    hessian.col(i) = curvature_along(view, Vector::Unit(size, i));
  }
  if (!std::isfinite(hessian.sum())) return;
  hessian += transposed(hessian);
  hessian *= 0.5;
  // Away from the mode a direction can be flat. The added term keeps its width below 3.
  const Matrix& old = whitening.matrix();
  Matrix least = column_gram(old);
  least *= 1.0 / 9;
  if (const std::optional<Matrix> lower = cholesky(hessian + least)) {
    return whitening.set_matrix(product(old, transposed(inverse(*lower))));
  }
  const Spectrum spectrum = spectrum_of(hessian);
  const Matrix axes = product(old, spectrum.vectors);
  Vector widths(size);
  for (Index i = 0; i < size; ++i) {
    widths[i] = 1 / std::sqrt(std::abs(spectrum.values[i]) + axes.col(i).squaredNorm() / 9);
  }
  whitening.set_matrix(scale_columns(axes, widths));
}

// Scales each coordinate until its row of the Hessian has unit length, from random probes.
template <class Density>
void whiten_diagonally(Density& density, Whitening& whitening, Random& random, Monitor& monitor) {
  constexpr int kProbes = 12;
  for (int pass = 0; pass < 3; ++pass) {
    Whitened view(density, whitening);
    Vector squares = Vector::Zero(view.size());
    for (int probe = 0; probe < kProbes; ++probe) {
      if (monitor.should_stop()) return;
      Vector signs(view.size());
      for (Index i = 0; i < signs.size(); ++i) signs[i] = random.uniform() < 0.5 ? -1 : 1;
      squares += curvature_along(view, signs).cwiseAbs2();
    }
    if (!std::isfinite(squares.sum())) return;
    Vector scale = whitening.scale();
    for (Index i = 0; i < scale.size(); ++i) {
      scale[i] = std::min(scale[i] / std::sqrt(std::sqrt(squares[i] / kProbes)), 3.0);
    }
    whitening.set_scale(scale);
  }
}

}  // namespace detail

// Measures the curvature at the centre, then moves the centre uphill.
template <SmoothDensity Density>
Ascent approach_mode(Density& density, Whitening& whitening, Index iterations, Random& random,
                     Monitor& monitor) {
  if (whitening.is_dense()) {
    detail::whiten_densely(density, whitening, monitor);
  } else {
    detail::whiten_diagonally(density, whitening, random, monitor);
  }
  Whitened view(density, whitening);
  Vector y = Vector::Zero(view.size());
  const Ascent ascent = ascend(view, y, {.iterations = iterations}, monitor);
  whitening.centre = whitening.to_position(y);
  return ascent;
}

// A start for a chain, twice as far from the mode as a `normal` draw. On a curved ridge such a
// point is far off the ridge, so it climbs until it is plausible, which leaves it far along the
// ridge. Chains that cannot travel the ridge then disagree, and R-hat sees it.
template <SmoothDensity Density>
Vector dispersed_start(Density& density, const Whitening& whitening, const Vector& normal,
                       Monitor& monitor) {
  Whitened view(density, whitening);
  Vector gradient(view.size()), y = 2 * normal;
  const double peak = view(Vector::Zero(view.size()), gradient);
  for (int attempt = 0; attempt < 50; ++attempt, y /= 2) {
    if (const double value = view(y, gradient); std::isfinite(value + gradient.sum())) break;
  }
  ascend(view, y, {.iterations = 300, .enough = peak - 2.5 * view.size()}, monitor);
  return whitening.to_position(y);
}

}  // namespace rhobar
