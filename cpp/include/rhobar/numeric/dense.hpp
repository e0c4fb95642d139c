// Dense real linear algebra. Matrices may be empty.
#pragma once

#include "rhobar/numeric/dense_kernels.hpp"
#ifndef RHOBAR_SHARED_DENSE
#include "rhobar/numeric/dense_factorisations.hpp"
#include "rhobar/numeric/dense_product.hpp"
#endif

namespace rhobar {

#ifdef RHOBAR_SHARED_DENSE
// The Python package compiles the kernels once, and fills in each module's table on import.
inline DenseKernels dense_kernels{};
#else
inline constexpr DenseKernels dense_kernels{&dense::multiply, dense::kFactorisations};
#endif

inline Matrix product(const Matrix& left, const Matrix& right) {
  return dense_kernels.multiply(dense::rows_of(left), dense::columns_of(right), false);
}

// Lᵀ R.
inline Matrix transposed_product(const Matrix& left, const Matrix& right) {
  return dense_kernels.multiply(dense::columns_of(left), dense::columns_of(right), false);
}

// A Aᵀ.
inline Matrix gram(const Matrix& matrix) {
  return dense_kernels.multiply(dense::rows_of(matrix), dense::rows_of(matrix), true);
}

// Aᵀ A.
inline Matrix column_gram(const Matrix& matrix) {
  return dense_kernels.multiply(dense::columns_of(matrix), dense::columns_of(matrix), true);
}

// The lower factor, if the matrix is finite and positive definite. Reads the lower triangle.
inline std::optional<Matrix> cholesky(const Matrix& symmetric) {
  return dense_kernels.factorisations.cholesky(symmetric);
}

// L⁻¹ R, or L⁻ᵀ R if `transposed`.
inline Matrix solve_lower(const Matrix& lower, const Matrix& right, bool transposed = false) {
  return dense_kernels.factorisations.solve_lower(lower, right, transposed);
}

inline Matrix inverse(const Matrix& matrix) { return dense_kernels.factorisations.inverse(matrix); }

// Reads the lower triangle.
inline Spectrum spectrum_of(const Matrix& symmetric, bool with_vectors = true) {
  return dense_kernels.factorisations.spectrum_of(symmetric, with_vectors);
}

}  // namespace rhobar
