// A Hermitian d×d matrix as d² real numbers, the form in which draws are stored.
// Entry i·d + j holds Re ρ[i,j] for i ≥ j, and Im ρ[j,i] for i < j.
#pragma once

#include "rhobar/numeric/planar.hpp"

namespace rhobar {

// Reads the lower triangle of anything indexed (row, column).
template <class Hermitian>
void pack_state(const Hermitian& matrix, Index dimension, double* packed) {
  for (Index j = 0; j < dimension; ++j) {
    for (Index i = j; i < dimension; ++i) {
      const Complex entry = matrix(i, j);
      packed[j * dimension + i] = entry.imag();
      packed[i * dimension + j] = entry.real();
    }
  }
}

inline ComplexMatrix unpack_state(const double* packed, Index dimension) {
  ComplexMatrix matrix(dimension, dimension);
  for (Index j = 0; j < dimension; ++j) {
    matrix(j, j) = packed[j * dimension + j];
    for (Index i = j + 1; i < dimension; ++i) {
      matrix(i, j) = {packed[i * dimension + j], packed[j * dimension + i]};
      matrix(j, i) = std::conj(matrix(i, j));
    }
  }
  return matrix;
}

}  // namespace rhobar
