// Dense real linear algebra, behind plain functions. Each distinct Eigen product takes seconds to
// compile, and its blocked factorisations longer still, which matrices this small do not repay.
#pragma once

#include <optional>
#include <utility>

#include "rhobar/numeric/spectrum.hpp"

namespace rhobar {

EIGEN_DONT_INLINE inline Matrix product(const Matrix& left, const Matrix& right) {
  return left * right;
}

// A Aᵀ.
inline Matrix gram(const Matrix& rows) { return product(rows, rows.transpose()); }

// Gauss–Jordan elimination by columns, with the largest entry of each row as the pivot.
RHOBAR_HOT inline Matrix inverse(Matrix matrix) {
  const Index size = matrix.rows();
  Matrix result = Matrix::Zero(size, size);
  for (Index i = 0; i < size; ++i) result(i, i) = 1;
  for (Index i = 0; i < size; ++i) {
    Index best = i;
    for (Index j = i + 1; j < size; ++j) {
      if (std::abs(matrix(i, j)) > std::abs(matrix(i, best))) best = j;
    }
    const double pivot = matrix(i, best);
    for (Matrix* each : {&matrix, &result}) {
      for (Index row = 0; row < size; ++row) {
        (*each)(row, i) = std::exchange((*each)(row, best), (*each)(row, i)) / pivot;
      }
    }
    for (Index j = 0; j < size; ++j) {
      const double factor = -matrix(i, j);
      if (j == i || factor == 0) continue;
      add_multiple(factor, &matrix(i, i), size - i, &matrix(i, j));
      add_multiple(factor, &result(0, i), size, &result(0, j));
    }
  }
  return result;
}

// The lower factor, if the matrix is positive definite.
RHOBAR_HOT inline std::optional<Matrix> cholesky(Matrix matrix) {
  const Index size = matrix.rows();
  for (Index j = 0; j < size; ++j) {
    for (Index k = 0; k < j; ++k)
      add_multiple(-matrix(j, k), &matrix(j, k), size - j, &matrix(j, j));
    if (!(matrix(j, j) > 0)) return std::nullopt;
    const double root = std::sqrt(matrix(j, j));
    for (Index i = 0; i < size; ++i) matrix(i, j) = i < j ? 0 : matrix(i, j) / root;
  }
  return matrix;
}

// Of a real symmetric matrix.
struct Spectrum {
  Vector values;  // Ascending.
  Matrix vectors;

  explicit Spectrum(const Matrix& symmetric, bool with_vectors = true) {
    const Index size = symmetric.rows();
    Planar planar(size);
    for (Index j = 0; j < size; ++j) std::copy_n(&symmetric(0, j), size, &planar.real(0, j));
    HermitianSpectrum spectrum(size);
    spectrum.compute(planar, with_vectors);
    values = spectrum.values();
    vectors.resize(size, size);
    for (Index j = 0; j < size; ++j)
      std::copy_n(&spectrum.vectors().real(0, j), size, &vectors(0, j));
  }
};

}  // namespace rhobar
