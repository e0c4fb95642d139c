// Eigen's factorisations, for numeric/dense.hpp. Each is slow to compile, so only one form is used.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>

#include "rhobar/numeric/dense_kernels.hpp"

namespace rhobar::dense {

inline std::optional<Matrix> cholesky(const Matrix& symmetric) {
  Matrix lower = symmetric;
  if (Eigen::LLT<Eigen::Ref<Matrix>>(lower).info() != Eigen::Success) return std::nullopt;
  for (Index j = 0; j < lower.cols(); ++j) {
    // Eigen lets NaN pass. Any entry that is not finite spoils the diagonal of its row.
    if (!std::isfinite(lower(j, j))) return std::nullopt;
    std::fill_n(&lower(0, j), j, 0.0);
  }
  return lower;
}

inline Matrix solve_lower(const Matrix& lower, const Matrix& right, bool transposed) {
  Matrix result = right;
  if (result.size() == 0) return result;
  if (transposed) {
    lower.transpose().triangularView<Eigen::Upper>().solveInPlace(result);
  } else {
    lower.triangularView<Eigen::Lower>().solveInPlace(result);
  }
  return result;
}

inline Matrix inverse(const Matrix& matrix) {
  if (matrix.size() == 0) return matrix;
  return Eigen::PartialPivLU<Matrix>(matrix).inverse();
}

inline Spectrum spectrum_of(const Matrix& symmetric, bool with_vectors) {
  if (symmetric.size() == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(
      symmetric, with_vectors ? Eigen::ComputeEigenvectors : Eigen::EigenvaluesOnly);
  return {solver.eigenvalues(), with_vectors ? solver.eigenvectors() : Matrix()};
}

inline constexpr Factorisations kFactorisations{&cholesky, &solve_lower, &inverse, &spectrum_of};

}  // namespace rhobar::dense
