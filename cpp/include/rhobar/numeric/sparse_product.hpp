// A sparse matrix times a dense one, vectorised along the dense rows. Eigen's sparse product adds
// into memory; this one keeps each sum in registers.
#pragma once

#include <span>

#include "rhobar/numeric/lanes.hpp"

namespace rhobar {

class SparseRows {
 public:
  struct Entry {
    Index column;
    double value;
  };

  explicit SparseRows(Index columns = 0) : columns_(columns) {}

  Index rows() const { return std::ssize(starts_) - 1; }
  Index cols() const { return columns_; }
  std::span<const Entry> row(Index i) const {
    return {entries_.data() + starts_[i], entries_.data() + starts_[i + 1]};
  }

  void add_row(const Vector& dense) {
    for (Index column = 0; column < columns_; ++column) {
      if (dense[column] != 0) entries_.push_back({column, dense[column]});
    }
    starts_.push_back(std::ssize(entries_));
  }

  SparseRows transposed() const {
    std::vector<std::vector<Entry>> columns(columns_);
    for (Index i = 0; i < rows(); ++i) {
      for (const Entry& entry : row(i)) columns[entry.column].push_back({i, entry.value});
    }
    SparseRows result(rows());
    for (const auto& column : columns) {
      result.entries_.insert(result.entries_.end(), column.begin(), column.end());
      result.starts_.push_back(std::ssize(result.entries_));
    }
    return result;
  }

  // The dense matrices have a multiple of kLanes columns.
  RHOBAR_HOT void multiply(const RowMatrix& right, RowMatrix& result) const {
    Index column = 0;
    for (; column + 4 * kLanes <= right.cols(); column += 4 * kLanes)
      panel<4>(right, column, result);
    for (; column + 2 * kLanes <= right.cols(); column += 2 * kLanes)
      panel<2>(right, column, result);
    if (column < right.cols()) panel<1>(right, column, result);
  }

 private:
  template <int kRegisters>
  void panel(const RowMatrix& right, Index column, RowMatrix& result) const {
    const double* source = right.data() + column;
    const Index stride = right.cols();
    for (Index i = 0; i < rows(); ++i) {
      Lanes sums[kRegisters] = {};
      for (const Entry& entry : row(i)) {
        const double* values = source + entry.column * stride;
#pragma GCC unroll 4
        for (int k = 0; k < kRegisters; ++k) sums[k] += entry.value * lanes_at(values + k * kLanes);
      }
#pragma GCC unroll 4
      for (int k = 0; k < kRegisters; ++k) lanes_at(&result(i, column + k * kLanes)) = sums[k];
    }
  }

  Index columns_;
  std::vector<Index> starts_ = {0};
  std::vector<Entry> entries_;
};

}  // namespace rhobar
