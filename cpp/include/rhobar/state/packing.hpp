// A Hermitian d×d matrix as d² real numbers, the form in which draws are stored.
#pragma once

#include "rhobar/numeric/types.hpp"

namespace rhobar {

// Where the two parts of an entry of the lower triangle stand. The diagonal has no imaginary part.
constexpr Index packed_real(Index i, Index j, Index dimension) { return i * dimension + j; }
constexpr Index packed_imag(Index i, Index j, Index dimension) { return j * dimension + i; }

struct PackedPart {
  Index row, column;  // In the lower triangle.
  bool imaginary;
};

// The inverse of the two above.
constexpr PackedPart packed_part(Index place, Index dimension) {
  const Index i = place / dimension, j = place % dimension;
  return {std::max(i, j), std::min(i, j), i < j};
}

// Below the diagonal.
inline Complex packed_entry(const double* packed, Index i, Index j, Index dimension) {
  return {packed[packed_real(i, j, dimension)], packed[packed_imag(i, j, dimension)]};
}

// Reads the lower triangle of anything indexed (row, column).
template <class Hermitian>
void pack_state(const Hermitian& matrix, Index dimension, double* packed) {
  for (Index j = 0; j < dimension; ++j) {
    for (Index i = j; i < dimension; ++i) {
      const Complex entry = matrix(i, j);
      packed[packed_imag(i, j, dimension)] = entry.imag();
      packed[packed_real(i, j, dimension)] = entry.real();
    }
  }
}

inline ComplexMatrix unpack_state(const double* packed, Index dimension) {
  ComplexMatrix matrix(dimension, dimension);
  for (Index j = 0; j < dimension; ++j) {
    matrix(j, j) = packed[packed_real(j, j, dimension)];
    for (Index i = j + 1; i < dimension; ++i) {
      matrix(i, j) = packed_entry(packed, i, j, dimension);
      matrix(j, i) = std::conj(matrix(i, j));
    }
  }
  return matrix;
}

}  // namespace rhobar
