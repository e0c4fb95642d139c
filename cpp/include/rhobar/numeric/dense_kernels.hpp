// The dense real linear algebra of warm-up. Eigen's general product and blocked factorisations take
// longer to compile than all the samplers, which matrices this small do not repay.
#pragma once

#include <optional>
#include <utility>

#include "rhobar/numeric/padded_matrix.hpp"
#include "rhobar/numeric/spectrum.hpp"

namespace rhobar {

struct Spectrum {
  Vector values;  // Ascending.
  Matrix vectors;
};

namespace dense {

inline Matrix product(const Matrix& left, const Matrix& right) {
  const PaddedMatrix<double> padded(left);
  Matrix result(left.rows(), right.cols());
  for (Index j = 0; j < right.cols(); ++j) {
    padded.multiply(right.data() + j * right.rows(), result.data() + j * result.rows());
  }
  return result;
}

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

// Of a symmetric matrix.
inline Spectrum spectrum_of(const Matrix& symmetric, bool with_vectors) {
  const Index size = symmetric.rows();
  Planar planar(size);
  for (Index j = 0; j < size; ++j) std::copy_n(&symmetric(0, j), size, &planar.real(0, j));
  HermitianSpectrum solver(size);
  solver.compute(planar, with_vectors);
  Spectrum result{solver.values(), Matrix(size, size)};
  for (Index j = 0; j < size; ++j)
    std::copy_n(&solver.vectors().real(0, j), size, &result.vectors(0, j));
  return result;
}

}  // namespace dense

struct DenseKernels {
  decltype(&dense::product) product;
  decltype(&dense::inverse) inverse;
  decltype(&dense::cholesky) cholesky;
  decltype(&dense::spectrum_of) spectrum_of;
};

inline constexpr DenseKernels kOwnDenseKernels{&dense::product, &dense::inverse, &dense::cholesky,
                                               &dense::spectrum_of};

}  // namespace rhobar
