// The logarithm of each unknown's reach (apparatus/term.hpp), as a function of ρ.
#pragma once

#include "rhobar/apparatus/apparatus.hpp"
#include "rhobar/numeric/padded_matrix.hpp"
#include "rhobar/state/packing.hpp"

namespace rhobar {

class LogReaches {
 public:
  // `size` is that of a layout which starts with the apparatus's.
  LogReaches(const Apparatus& apparatus, const Model& model, Index size)
      : packed_(model.dimension() * model.dimension()), logs_(size) {
    std::vector<std::vector<double>> rows, powers;  // One of each for every distinct effect.
    for (const auto& [term, span] : apparatus.terms()) {
      Index entry = span.first;
      for (const Reach& reach : term->reaches(model)) {
        for (const auto& [effect, power] : reach) {
          const std::vector<double> row = trace_row(effect);
          const Index place = std::find(rows.begin(), rows.end(), row) - rows.begin();
          if (place == std::ssize(rows)) rows.push_back(row);
          powers.resize(rows.size(), std::vector<double>(size));
          powers[place][entry] += power;
        }
        ++entry;
      }
    }
    if (rows.empty()) return;
    to_traces_ = PaddedMatrix<double>(transposed(as_columns(rows)));
    to_logs_ = PaddedMatrix<double>(as_columns(powers));
    traces_ = Vector::Constant(round_up(std::ssize(rows), kLanes), 0);
  }

  bool empty() const { return traces_.size() == 0; }

  // Reads the lower triangle.
  RHOBAR_HOT void add(double sign, const Planar& state, double* entries) {
    if (empty()) return;
    pack_state(state, state.size(), packed_.data());
    to_traces_.multiply(packed_.data(), traces_.data());
    for (Index i = 0; i < traces_.size(); i += kLanes) {
      lanes_at(&traces_[i]) = log_of_positive(lanes_at(&traces_[i]).max(1e-30));
    }
    to_logs_.multiply(traces_.data(), logs_.data());
    add_multiple(sign, logs_.data(), logs_.size(), entries);
  }

 private:
  // Its product with a packed ρ is Tr(ρ effect).
  static std::vector<double> trace_row(const ComplexMatrix& effect) {
    const Index d = effect.rows();
    std::vector<double> row(d * d);
    pack_state(effect, d, row.data());
    for (Index k = 0; k < d * d; ++k) row[k] *= k % (d + 1) == 0 ? 1 : 2;
    return row;
  }

  static Matrix as_columns(const std::vector<std::vector<double>>& columns) {
    Matrix result(columns.front().size(), columns.size());
    double* next = result.data();
    for (const auto& column : columns) next = std::copy(column.begin(), column.end(), next);
    return result;
  }

  PaddedMatrix<double> to_traces_, to_logs_;
  Vector packed_, traces_, logs_;
};

}  // namespace rhobar
