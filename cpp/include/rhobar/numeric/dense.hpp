// Dense real linear algebra, through kernels that may have been built for another instruction set.
#pragma once

#include "rhobar/numeric/dense_kernels.hpp"

namespace rhobar {

// The Python package sets this once, as it is imported.
inline DenseKernels dense_kernels = kOwnDenseKernels;

inline Matrix product(const Matrix& left, const Matrix& right) {
  return dense_kernels.product(left, right);
}

// A Aᵀ.
inline Matrix gram(const Matrix& rows) { return product(rows, transposed(rows)); }

inline Matrix inverse(const Matrix& matrix) { return dense_kernels.inverse(matrix); }
inline std::optional<Matrix> cholesky(const Matrix& matrix) {
  return dense_kernels.cholesky(matrix);
}

inline Spectrum spectrum_of(const Matrix& symmetric, bool with_vectors = true) {
  return dense_kernels.spectrum_of(symmetric, with_vectors);
}

}  // namespace rhobar
