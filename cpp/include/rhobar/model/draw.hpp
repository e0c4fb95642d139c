// One point of the posterior, in no particular chart.
#pragma once

#include "rhobar/numeric/random.hpp"
#include "rhobar/state/packing.hpp"

namespace rhobar {

struct Draw {
  ComplexMatrix rho;
  Vector apparatus;

  // Moved a little off every boundary. The first `bounded` entries of the apparatus have one.
  Draw inside(double margin, Index bounded) const {
    Draw result{depolarised(rho, margin), apparatus};
    for (Index i = 0; i < bounded; ++i) {
      result.apparatus[i] = std::clamp(apparatus[i], margin * margin, 1 - margin);
    }
    return result;
  }
};

inline void write_row(const Planar& state, const Vector& apparatus, double* row) {
  pack_state(state, state.size(), row);
  std::copy_n(apparatus.data(), apparatus.size(), row + state.size() * state.size());
}

// From the uniform prior.
inline ComplexMatrix random_state(Index dimension, Random& random) {
  const Vector noise = random.normal(2 * dimension * dimension);
  const double norm = std::sqrt(noise.squaredNorm());
  Planar factor(dimension);
  for (Index k = 0; k < dimension * dimension; ++k) {
    factor.set(k % dimension, k / dimension, Complex(noise[2 * k], noise[2 * k + 1]) / norm);
  }
  return (factor * factor.adjoint()).hermitian();
}

}  // namespace rhobar
