// The plain Eigen types. Their layout is the same for every instruction set.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <complex>
#include <limits>
#include <vector>

namespace rhobar {

using Index = Eigen::Index;
using Complex = std::complex<double>;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using ComplexMatrix = Eigen::MatrixXcd;
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

constexpr Index round_up(Index value, Index multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

inline Index product_of(const std::vector<Index>& sizes) {
  Index product = 1;
  for (const Index size : sizes) product *= size;
  return product;
}

inline Matrix transposed(const Matrix& matrix) {
  Matrix result(matrix.cols(), matrix.rows());
  for (Index j = 0; j < matrix.cols(); ++j) {
    for (Index i = 0; i < matrix.rows(); ++i) result(j, i) = matrix(i, j);
  }
  return result;
}

inline Matrix unit_matrix(Index size) {
  Matrix result = Matrix::Zero(size, size);
  for (Index i = 0; i < size; ++i) result(i, i) = 1;
  return result;
}

inline Matrix block_of(const Matrix& whole, Index row, Index column, Index rows, Index columns) {
  Matrix result(rows, columns);
  for (Index j = 0; j < columns; ++j)
    std::copy_n(whole.data() + (column + j) * whole.rows() + row, rows, result.data() + j * rows);
  return result;
}

inline void set_block(Matrix& whole, Index row, Index column, const Matrix& block) {
  for (Index j = 0; j < block.cols(); ++j) {
    std::copy_n(block.data() + j * block.rows(), block.rows(),
                whole.data() + (column + j) * whole.rows() + row);
  }
}

inline Vector segment(const Vector& whole, Index first, Index size) {
  Vector result(size);
  std::copy_n(whole.data() + first, size, result.data());
  return result;
}

inline Vector joined(const Vector& head, const Vector& tail) {
  Vector result(head.size() + tail.size());
  std::copy_n(tail.data(), tail.size(), std::copy_n(head.data(), head.size(), result.data()));
  return result;
}

}  // namespace rhobar
