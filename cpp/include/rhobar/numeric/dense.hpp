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

// A matrix for the inner loops, with its columns padded to whole registers. At their sizes
// Eigen's product spends as long on the ragged end of each column as on the rest.
class PaddedMatrix {
 public:
  PaddedMatrix() = default;

  explicit PaddedMatrix(const Matrix& matrix)
      : rows_(matrix.rows()), values_(Matrix::Zero(round_up(rows_, kLanes), matrix.cols())) {
    values_.topRows(rows_) = matrix;
  }

  // Writes rows() numbers.
  void multiply(const double* vector, double* result) const {
    Index row = 0;
    for (; row + 4 * kLanes <= values_.rows(); row += 4 * kLanes) panel<4>(row, vector, result);
    const Index left = (values_.rows() - row) / kLanes;
    if (left == 3) panel<3>(row, vector, result);
    if (left == 2) panel<2>(row, vector, result);
    if (left == 1) panel<1>(row, vector, result);
  }

  Index rows() const { return rows_; }

 private:
  // Even and odd columns are summed apart, to hide the latency of the additions.
  template <int kRegisters>
  void panel(Index row, const double* vector, double* result) const {
    using Panel = Eigen::Array<double, kRegisters * kLanes, 1>;
    const Index columns = values_.cols(), stride = values_.rows();
    const double* column = values_.data() + row;
    Panel even = Panel::Zero(), odd = Panel::Zero();
    for (Index j = 0; j + 1 < columns; j += 2, column += 2 * stride) {
      even += vector[j] * Eigen::Map<const Panel>(column);
      odd += vector[j + 1] * Eigen::Map<const Panel>(column + stride);
    }
    if (columns % 2 == 1) even += vector[columns - 1] * Eigen::Map<const Panel>(column);
    const Panel sum = even + odd;
    for (Index at = 0; at < sum.size(); at += kLanes) {
      store_first(Lanes(lanes_at(sum.data() + at)), rows_ - row - at, result + row + at);
    }
  }

  Index rows_ = 0;
  Matrix values_;
};

}  // namespace rhobar
