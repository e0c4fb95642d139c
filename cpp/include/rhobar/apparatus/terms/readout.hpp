// A confusion matrix on the outcomes of one party or of all: known, or measured with shot noise.
//
// Each unknown is the logarithm of a calibration count's mean, so a column is Dirichlet about its
// frequencies. The cells of a column that counted nothing share half a count, since half a count in
// each would swamp a large matrix.
#pragma once

#include "rhobar/apparatus/term.hpp"

namespace rhobar {

class Readout final : public Term {
 public:
  Readout(const Confusion& given, Index number)
      : name_("log_readout_counts_" + std::to_string(number)),
        size_(given.values.rows()),
        stride_(given.stride),
        weights_(given.values) {
    for (Index column = 0; given.is_counted && column < size_; ++column) {
      const double* counts = given.values.data() + column * size_;
      const Index empty = std::count(counts, counts + size_, 0.0), shared = std::ssize(counts_);
      if (empty > 0) counts_.push_back(0.5);
      for (Index row = 0; row < size_; ++row) {
        const bool is_own = counts[row] > 0;
        unknown_of_.push_back(is_own ? std::ssize(counts_) : shared);
        weights_(row, column) = is_own ? 1 : 1.0 / empty;
        if (is_own) counts_.push_back(counts[row]);
      }
    }
  }

  Stage stage() const override { return Stage::kOutcomes; }
  bool tells_repeats_apart() const override { return false; }

  std::vector<Block> blocks() const override {
    if (counts_.empty()) return {};
    Vector start(counts_.size());
    for (Index k = 0; k < start.size(); ++k) start[k] = std::log(counts_[k]);
    return {{name_, {start.size()}, Support::kReal, start}};
  }

  RHOBAR_HOT void act(const Flow& flow) const override {
    const Matrix matrix = probabilities(flow.values);
    for_each_fibre(flow, [&](Index block, Index first) {
      for (Index row = 0; row < size_; ++row) {
        Lanes sum = 0;
        for (Index k = 0; k < size_; ++k)
          sum += matrix(row, k) * flow.before(block, first + k * stride_);
        flow.table(block, first + row * stride_) = sum;
      }
    });
  }

  RHOBAR_HOT void pull_back(const Flow& flow, LaneTable& slope, double* gradient) const override {
    const Matrix matrix = probabilities(flow.values);
    LaneTable by_cell(1, std::ssize(unknown_of_)), by_recorded(1, size_);
    for_each_fibre(flow, [&](Index block, Index first) {
      for (Index row = 0; row < size_; ++row)
        by_recorded(0, row) = slope(block, first + row * stride_);
      for (Index k = 0; k < size_; ++k) {
        Lanes sum = 0;
        for (Index row = 0; row < size_; ++row) sum += matrix(row, k) * by_recorded(0, row);
        slope(block, first + k * stride_) = sum;
        const Lanes arriving = flow.before(block, first + k * stride_);
        for (Index row = 0; !counts_.empty() && row < size_; ++row)
          by_cell(0, k * size_ + row) += (by_recorded(0, row) - sum) * arriving;
      }
    });
    for (Index cell = 0; cell < by_cell.items(); ++cell)
      gradient[unknown_of_[cell]] += matrix(cell) * by_cell.sum(cell);
  }

  double log_side_measurement(const double* values, double* gradient) const override {
    double sum = 0;
    for (Index k = 0; k < std::ssize(counts_); ++k)
      sum += log_poisson(counts_[k], values[k], gradient[k]);
    return sum;
  }

 private:
  Matrix probabilities(const double* values) const {
    Matrix matrix = weights_;
    for (Index first = 0; first < std::ssize(unknown_of_); first += size_) {
      double sum = 0;
      for (Index cell = first; cell < first + size_; ++cell)
        sum += matrix(cell) *= std::exp(values[unknown_of_[cell]]);
      for (Index cell = first; cell < first + size_; ++cell) matrix(cell) /= sum;
    }
    return matrix;
  }

  // Calls visit(block, first item) for each joint outcome of the other parties.
  template <class Visit>
  void for_each_fibre(const Flow& flow, Visit visit) const {
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      for (Index outer = 0; outer < flow.table.items(); outer += size_ * stride_) {
        for (Index inner = 0; inner < stride_; ++inner) visit(block, outer + inner);
      }
    }
  }

  std::string name_;
  Index size_, stride_;
  Matrix weights_;
  std::vector<double> counts_;     // Of each unknown.
  std::vector<Index> unknown_of_;  // Each cell's, column by column.
};

inline const bool kReadoutEnrolled = enrol_terms([](const Model& model, Terms& terms) {
  for (Index k = 0; k < std::ssize(model.confusions); ++k)
    terms.push_back(std::make_unique<Readout>(model.confusions[k], k));
});

}  // namespace rhobar
