// Dense real linear algebra, behind plain functions. Each distinct Eigen expression of this kind
// takes seconds to compile, once for every instruction set, so the library uses only these.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <optional>

#include "rhobar/numeric/lanes.hpp"

namespace rhobar {

EIGEN_DONT_INLINE inline Matrix product(const Matrix& left, const Matrix& right) {
  return left * right;
}

// A Aᵀ.
inline Matrix gram(const Matrix& rows) { return product(rows, rows.transpose()); }

EIGEN_DONT_INLINE inline Matrix inverse(const Matrix& matrix) {
  return Eigen::PartialPivLU<Matrix>(matrix).inverse();
}

// The lower factor, if the matrix is positive definite.
EIGEN_DONT_INLINE inline std::optional<Matrix> cholesky(const Matrix& matrix) {
  const Eigen::LLT<Matrix> factor(matrix);
  if (factor.info() != Eigen::Success) return std::nullopt;
  return Matrix(factor.matrixL());
}

}  // namespace rhobar
