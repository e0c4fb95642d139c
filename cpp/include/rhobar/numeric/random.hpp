// A random stream fixed by a seed and a stream number.
// The standard fixes the engine but not the distributions, so those are written out here.
#pragma once

#include <cmath>
#include <cstdint>
#include <random>

#include "rhobar/numeric/elementary.hpp"

namespace rhobar {

class Random {
 public:
  Random(std::uint64_t seed, std::uint32_t stream) {
    std::seed_seq words{static_cast<std::uint32_t>(seed), static_cast<std::uint32_t>(seed >> 32),
                        stream};
    engine_.seed(words);
  }

  // In (0, 1), never at either end.
  double uniform() { return (static_cast<std::int64_t>(engine_() >> 12) + 0.5) * 0x1p-52; }

  double exponential() { return -std::log(uniform()); }

  // Marsaglia's polar method, with the logarithms taken a register at a time.
  RHOBAR_HOT void fill_normal(double* values, Index size) {
    for (Index start = 0; start < size; start += 2 * kLanes) {
      Eigen::Array<double, kLanes, 2> points;
      for (Index lane = 0; lane < kLanes;) {
        const std::uint64_t bits = engine_();
        const double first = (static_cast<std::int32_t>(bits) + 0.5) * 0x1p-31;
        const double second = (static_cast<std::int32_t>(bits >> 32) + 0.5) * 0x1p-31;
        points(lane, 0) = first;
        points(lane, 1) = second;
        lane += first * first + second * second < 1 - 1e-15;
      }
      const Lanes squared = points.col(0).square() + points.col(1).square();
      const Lanes scale = (-2 * log_of_positive(squared) / squared).sqrt();
      points.col(0) *= scale;
      points.col(1) *= scale;
      store_first(Lanes(points.col(0)), size - start, values + start);
      if (size - start > kLanes)
        store_first(Lanes(points.col(1)), size - start - kLanes, values + start + kLanes);
    }
  }

  Vector normal(Index size) {
    Vector values(size);
    fill_normal(values.data(), size);
    return values;
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace rhobar
