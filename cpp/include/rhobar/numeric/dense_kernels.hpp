// The table behind numeric/dense.hpp, whose entries may be compiled in other modules.
#pragma once

#include <optional>

#include "rhobar/numeric/types.hpp"

namespace rhobar {

struct Spectrum {
  Vector values;   // Ascending.
  Matrix vectors;  // Empty unless asked for.
};

namespace dense {

// The rows or the columns of a matrix. Entry k of vector i is at i × between + k × within.
struct Vectors {
  const double* data;
  Index count, length, between, within;
};

inline Vectors rows_of(const Matrix& matrix) {
  return {matrix.data(), matrix.rows(), matrix.cols(), 1, matrix.rows()};
}

inline Vectors columns_of(const Matrix& matrix) {
  return {matrix.data(), matrix.cols(), matrix.rows(), matrix.rows(), 1};
}

using Multiply = Matrix (*)(const Vectors& left, const Vectors& right, bool symmetric);

struct Factorisations {
  std::optional<Matrix> (*cholesky)(const Matrix&);
  Matrix (*solve_lower)(const Matrix&, const Matrix&, bool transposed);
  Matrix (*inverse)(const Matrix&);
  Spectrum (*spectrum_of)(const Matrix&, bool with_vectors);
};

}  // namespace dense

struct DenseKernels {
  dense::Multiply multiply;
  dense::Factorisations factorisations;
};

}  // namespace rhobar
