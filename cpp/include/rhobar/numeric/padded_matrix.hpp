// A matrix for products with a vector in the inner loops, its columns padded to whole registers.
// At these sizes Eigen's product spends as long on the ragged end of each column as on the rest.
#pragma once

#include "rhobar/numeric/lanes.hpp"

namespace rhobar {

// The arithmetic is always in double. Storing floats keeps a metric in the first-level cache.
template <class Stored>
class PaddedMatrix {
 public:
  PaddedMatrix() = default;

  explicit PaddedMatrix(const Matrix& matrix) : rows_(matrix.rows()) {
    values_.setZero(round_up(rows_, kLanes), matrix.cols());
    for (Index row = 0; row < rows_; row += kPanelRows) {
      Columns columns{matrix.cols(), 0};
      for (Index j = 0; j < matrix.cols(); ++j) {
        for (Index i = row; i < std::min(row + kPanelRows, rows_); ++i) {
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
    for (; row + kPanelRows <= values_.rows(); row += kPanelRows) panel<true>(row, vector, result);
    if (row < rows_) panel<false>(row, vector, result);
  }

  // For a tall matrix, whose columns are long enough to pay for summing across a register.
  RHOBAR_HOT void multiply_transposed(const double* vector, double* result) const {
    const Index whole = rows_ / kLanes * kLanes, columns = values_.cols();
    Lanes ragged = Lanes::Zero();
    for (Index i = whole; i < rows_; ++i) ragged[i - whole] = vector[i];
    for (Index j = 0; j < columns; j += 2) {
      const Index next = std::min(j + 1, columns - 1);
      const Stored *first = &values_(0, j), *second = &values_(0, next);
      Lanes first_sum = Lanes::Zero(), second_sum = Lanes::Zero();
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
  static constexpr Index kPanelRows = 2 * kLanes;

  struct Columns {
    Index first, last;
  };

  static Lanes load(const double* address) { return lanes_at(address); }

  // Eigen 3.4 converts one number at a time.
  static Lanes load(const float* address) {
    Lanes result;
#if defined(EIGEN_VECTORIZE_AVX512)
    _mm512_storeu_pd(result.data(), _mm512_cvtps_pd(_mm256_loadu_ps(address)));
#elif defined(EIGEN_VECTORIZE_AVX)
    _mm256_storeu_pd(result.data(), _mm256_cvtps_pd(_mm_loadu_ps(address)));
#else
    for (Index lane = 0; lane < kLanes; ++lane) result[lane] = address[lane];
#endif
    return result;
  }

  // Even and odd columns are summed apart, to hide the latency of the additions.
  template <bool kTwoRegisters>
  void panel(Index row, const double* vector, double* result) const {
    const auto [first, last] = columns_[row / kPanelRows];
    const Index stride = values_.rows();
    const Stored* top = values_.data() + row;
    Lanes upper = Lanes::Zero(), lower = upper, odd_upper = upper, odd_lower = upper;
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
    store_first(upper + odd_upper, rows_ - row, result + row);
    if constexpr (kTwoRegisters) {
      store_first(lower + odd_lower, rows_ - row - kLanes, result + row + kLanes);
    }
  }

  Index rows_ = 0;
  Eigen::Matrix<Stored, Eigen::Dynamic, Eigen::Dynamic> values_;
  std::vector<Columns> columns_;  // Those of each panel that are not zero.
};

}  // namespace rhobar
