// The two sides of "share of peak": what a core can do, and what a gradient needs.
#pragma once

#include "rhobar/likelihood/effect_table.hpp"
#include "timing.hpp"

namespace rhobar::bench {

// Independent multiply-adds that never leave the registers.
inline double peak_operations_a_second() {
  constexpr int kRounds = 10000, kWidth = 12 * kLanes;
  static volatile double factor = 0.999;
  const double seconds = seconds_a_call([] {
    const double scale = factor;
    Eigen::Array<double, kWidth / 3, 1> first, second, third;
    first.setLinSpaced(0, scale);
    second = 2 * first;
    third = 3 * first;
    for (int round = 0; round < kRounds; ++round) {
      first = first * scale + scale;
      second = second * scale + scale;
      third = third * scale + scale;
    }
    return (first + second + third).sum();
  });
  return 2.0 * kRounds * kWidth / seconds;
}

// Useful additions and multiplications, with no padding, and a logarithm counted as 20.
inline double gradient_operations(const Model& model) {
  const Index parties = std::ssize(model.parties);
  const EffectTable left(model, 0, parties / 2), right(model, parties / 2, parties);
  const auto entries = [](const SparseRows& rows) {
    double sum = 0;
    for (Index i = 0; i < rows.rows(); ++i) sum += std::ssize(rows.row(i));
    return sum;
  };
  const double d = model.dimension(), patterns = model.counts.size();
  const double chart = 2.5 * 8 * d * d * d;
  const double born =
      4 * (entries(right.rows) * left.rows.cols() + entries(left.rows) * right.rows.rows());
  const double detection = model.records_loss ? 20 * patterns : 0;
  return chart + born + detection + 29 * patterns;
}

}  // namespace rhobar::bench
