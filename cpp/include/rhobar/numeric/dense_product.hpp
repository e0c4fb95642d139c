// The product of numeric/dense.hpp. Eigen's is too slow to compile for each instruction set, and
// two or three times slower than this when compiled for the oldest (bench/cpp/dense.cpp).
#pragma once

#include "rhobar/numeric/dense_kernels.hpp"
#include "rhobar/numeric/lanes.hpp"

namespace rhobar::dense {

// A tile of the result fills twelve registers, and its rows of the left factor the nearest cache.
inline constexpr bool kTallTiles = kRegisterWidth == kLanes;
inline constexpr Index kTileRows = kTallTiles ? 2 * kLanes : kLanes, kTileColumns = 6;
inline constexpr Index kTileDepth = 128;

// Interleaves `depth` entries of kWidth vectors, with zeros for those past the last.
template <Index kWidth>
void pack(const Vectors& source, Index first, Index from, Index depth, double* target) {
  const Index count = std::min(kWidth, source.count - first), between = source.between;
  const double* entries = source.data + first * between + from * source.within;
  if (count < kWidth) std::fill_n(target, kWidth * depth, 0.0);
  for (Index k = 0; k < depth; ++k, entries += source.within, target += kWidth) {
    for (Index i = 0; i < count; ++i) target[i] = entries[i * between];
  }
}

inline void add_tile(const double* left, const double* right, Index depth, Index row, Index column,
                     Matrix& result) {
  Lanes a0 = 0, a1 = a0, a2 = a0, a3 = a0, a4 = a0, a5 = a0;
  Lanes b0 = a0, b1 = a0, b2 = a0, b3 = a0, b4 = a0, b5 = a0;
  const auto for_each_column = [&](auto act) {
    act(0, a0, b0), act(1, a1, b1), act(2, a2, b2), act(3, a3, b3), act(4, a4, b4), act(5, a5, b5);
  };
  for (Index k = 0; k < depth; ++k, left += kTileRows, right += kTileColumns) {
    for_each_column([&](Index j, Lanes& upper, Lanes& lower) {
      upper += lanes_at(left) * right[j];
      if constexpr (kTallTiles) lower += lanes_at(left + kLanes) * right[j];
    });
  }
  const Index rows = result.rows() - row;
  const auto add = [](const Lanes& sum, Index count, double* target) {
    (Lanes::load_first(count, target) + sum).store_first(count, target);
  };
  for_each_column([&](Index j, const Lanes& upper, const Lanes& lower) {
    if (column + j >= result.cols()) return;
    double* target = &result(row, column + j);
    add(upper, rows, target);
    if (kTallTiles && rows > kLanes) add(lower, rows - kLanes, target + kLanes);
  });
}

// The dot product of each left vector with each right one.
RHOBAR_HOT inline Matrix multiply(const Vectors& left, const Vectors& right, bool symmetric) {
  eigen_assert(left.length == right.length);
  Matrix result(left.count, right.count);
  std::fill_n(result.data(), result.size(), 0.0);
  Vector packed((kTileRows + round_up(right.count, kTileColumns)) *
                std::min(kTileDepth, left.length));
  for (Index from = 0; from < left.length; from += kTileDepth) {
    const Index depth = std::min(kTileDepth, left.length - from);
    double *rows = packed.data(), *columns = rows + kTileRows * depth;
    for (Index j = 0; j < right.count; j += kTileColumns) {
      pack<kTileColumns>(right, j, from, depth, columns + j * depth);
    }
    for (Index i = 0; i < left.count; i += kTileRows) {
      pack<kTileRows>(left, i, from, depth, rows);
      const Index end = symmetric ? std::min(i + kTileRows, right.count) : right.count;
      for (Index j = 0; j < end; j += kTileColumns) {
        add_tile(rows, columns + j * depth, depth, i, j, result);
      }
    }
  }
  for (Index j = 0; symmetric && j < right.count; ++j) {
    for (Index i = 0; i < j; ++i) result(i, j) = result(j, i);
  }
  return result;
}

}  // namespace rhobar::dense
