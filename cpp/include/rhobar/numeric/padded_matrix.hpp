// A matrix for products with a vector in the inner loops, its columns padded to whole registers.
// At these sizes Eigen's product spends as long on the ragged end of each column as on the rest.
#pragma once

#include "rhobar/numeric/lanes.hpp"

namespace rhobar {

// The arithmetic is always in double. Storing floats keeps a metric in the first-level cache.
// What is stored does not depend on the instruction set, so code built for another can fill it.
template <class Stored>
class PaddedMatrix {
 public:
  PaddedMatrix() = default;

  RHOBAR_HOT explicit PaddedMatrix(const Matrix& matrix) : rows_(matrix.rows()) {
    values_.setZero(round_up(rows_, kBandRows), matrix.cols());
    for (Index row = 0; row < rows_; row += kBandRows) {
      Columns columns{matrix.cols(), 0};
      for (Index j = 0; j < matrix.cols(); ++j) {
        for (Index i = row; i < std::min(row + kBandRows, rows_); ++i) {
          values_(i, j) = static_cast<Stored>(matrix(i, j));
          if (values_(i, j) != 0) columns = {std::min(columns.first, j), j + 1};
        }
      }
      columns_.push_back(columns);
    }
  }

  // Skips the zeros of a triangular matrix.
  RHOBAR_HOT void multiply(const double* vector, double* result) const {
    Index row = 0;
    for (; row + kLanes < rows_; row += 2 * kLanes) panel<true>(row, vector, result);
    if (row < rows_) panel<false>(row, vector, result);
  }

  // For a tall matrix, whose columns are long enough to pay for summing across a register.
  RHOBAR_HOT void multiply_transposed(const double* vector, double* result) const {
    const Index whole = rows_ / kLanes * kLanes, columns = values_.cols();
    Lanes ragged = 0;
    for (Index i = whole; i < rows_; ++i) ragged[i - whole] = vector[i];
    for (Index j = 0; j < columns; j += 2) {
      const Index next = std::min(j + 1, columns - 1);
      const Stored *first = &values_(0, j), *second = &values_(0, next);
      Lanes first_sum = 0, second_sum = 0;
      const auto add = [&](Index i, const Lanes& factors) {
        first_sum += load(first + i) * factors;
        second_sum += load(second + i) * factors;
      };
      for (Index i = 0; i < whole; i += kLanes) add(i, lanes_at(vector + i));
      if (whole < rows_) add(whole, ragged);
      result[j] = first_sum.sum();
      result[next] = second_sum.sum();
    }
  }

 private:
  static constexpr Index kBandRows = 8;  // The widest register.

  struct Columns {
    Index first, last;
  };

  static Lanes load(const double* address) { return lanes_at(address); }

  static Lanes load(const float* address) { return Lanes::from_floats(address); }

  // Even and odd columns are summed apart, to hide the latency of the additions.
  template <bool kTwoRegisters>
  void panel(Index row, const double* vector, double* result) const {
    const Columns upper_band = columns_[row / kBandRows];
    const Columns lower_band = columns_[(row + kTwoRegisters * kLanes) / kBandRows];
    const Index first = std::min(upper_band.first, lower_band.first);
    const Index last = std::max(upper_band.last, lower_band.last);
    const Index stride = values_.rows();
    const Stored* top = values_.data() + row;
    Lanes upper = 0, lower = upper, odd_upper = upper, odd_lower = upper;
    const auto add = [&](Index j, Lanes& upper_sum, Lanes& lower_sum) {
      upper_sum += vector[j] * load(top + j * stride);
      if constexpr (kTwoRegisters) lower_sum += vector[j] * load(top + j * stride + kLanes);
    };
    Index j = first;
    for (; j + 1 < last; j += 2) {
      add(j, upper, lower);
      add(j + 1, odd_upper, odd_lower);
    }
    if (j < last) add(j, upper, lower);
    (upper + odd_upper).store_first(rows_ - row, result + row);
    if constexpr (kTwoRegisters) {
      (lower + odd_lower).store_first(rows_ - row - kLanes, result + row + kLanes);
    }
  }

  Index rows_ = 0;
  Eigen::Matrix<Stored, Eigen::Dynamic, Eigen::Dynamic> values_;
  std::vector<Columns> columns_;  // Those of each band of rows that are not zero.
};

}  // namespace rhobar
