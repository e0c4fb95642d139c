// Dense real linear algebra, behind plain functions. Each distinct Eigen expression of this kind
// takes seconds to compile, so the library uses only these.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <optional>

#include "rhobar/numeric/spectrum.hpp"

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
