// One point of the posterior, in no particular chart.
#pragma once

#include "rhobar/numeric/planar.hpp"
#include "rhobar/numeric/random.hpp"
#include "rhobar/parameters/layout.hpp"

namespace rhobar {

struct Draw {
  ComplexMatrix rho;
  Vector apparatus;  // Every other unknown, as the model's Layout places them.

  // Moved a little off every boundary.
  Draw inside(double margin, const Layout& layout) const {
    Draw result{depolarised(rho, margin), apparatus};
    layout.for_each_bounded([&](Index i) {
      result.apparatus[i] = std::clamp(apparatus[i], margin * margin, 1 - margin);
    });
    return result;
  }
};

// From the uniform prior.
inline ComplexMatrix random_state(Index dimension, Random& random) {
  const Vector noise = random.normal(2 * dimension * dimension);
  const double norm = std::sqrt(dot(noise, noise));
  Planar factor(dimension);
  for (Index k = 0; k < dimension * dimension; ++k) {
    factor.set(k % dimension, k / dimension, Complex(noise[2 * k], noise[2 * k + 1]) / norm);
  }
  return (factor * factor.adjoint()).hermitian();
}

}  // namespace rhobar
