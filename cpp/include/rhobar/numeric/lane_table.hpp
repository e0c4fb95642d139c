// A few numbers for each setting, stored so that a block of kLanes settings is one register
// an item. The lanes past the last setting are padding.
#pragma once

#include "rhobar/numeric/lanes.hpp"

namespace rhobar {

// A half-open range of blocks of settings.
struct Rows {
  Index first, last;

  static Rows all(Index settings) { return {0, round_up(settings, kLanes) / kLanes}; }
  static Rows holding(Index setting) { return {setting / kLanes, setting / kLanes + 1}; }
};

class LaneTable {
 public:
  LaneTable() = default;

  LaneTable(Index settings, Index items, double fill = 0)
      : blocks_(round_up(settings, kLanes) / kLanes),
        items_(items),
        values_(Vector::Constant(round_up(settings, kLanes) * items, fill)) {}

  // From a matrix with one row per setting.
  explicit LaneTable(const Matrix& rows, double padding = 0)
      : LaneTable(rows.rows(), rows.cols(), padding) {
    for (Index setting = 0; setting < rows.rows(); ++setting) {
      for (Index item = 0; item < items_; ++item) entry(setting, item) = rows(setting, item);
    }
  }

  Rows rows() const { return {0, blocks_}; }
  Index items() const { return items_; }
  Index size() const { return values_.size(); }
  double* data() { return values_.data(); }
  const double* data() const { return values_.data(); }
  void set_zero() { values_.setZero(); }

  // From a table of the same shape.
  void copy(const LaneTable& source, Rows rows) {
    const double *from = source.block(rows.first), *end = source.block(rows.last);
    for (double* to = block(rows.first); from != end; from += kLanes, to += kLanes) {
      lanes_at(to) = lanes_at(from);
    }
  }

  // Over all settings, and the padding.
  double sum(Index item) const {
    Lanes total = 0;
    for (Index index = 0; index < blocks_; ++index) total += (*this)(index, item);
    return total.sum();
  }

  double* block(Index index) { return data() + index * items_ * kLanes; }
  const double* block(Index index) const { return data() + index * items_ * kLanes; }
  Lanes& operator()(Index index, Index item) { return lanes_at(block(index) + item * kLanes); }
  const Lanes& operator()(Index index, Index item) const {
    return lanes_at(block(index) + item * kLanes);
  }

  Index offset(Index setting, Index item) const {
    return (setting / kLanes * items_ + item) * kLanes + setting % kLanes;
  }
  double& entry(Index setting, Index item) { return values_[offset(setting, item)]; }
  double entry(Index setting, Index item) const { return values_[offset(setting, item)]; }

 private:
  Index blocks_ = 0, items_ = 0;
  Vector values_;
};

}  // namespace rhobar
