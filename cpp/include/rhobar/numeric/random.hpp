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
    constexpr Index kPairs =
        8;  // Not kLanes, so that every instruction set draws the same numbers.
    for (Index start = 0; start < size; start += 2 * kPairs) {
      double points[2][kPairs];
      for (Index pair = 0; pair < kPairs;) {
        const std::uint64_t bits = engine_();
        const double first = (static_cast<std::int32_t>(bits) + 0.5) * 0x1p-31;
        const double second = (static_cast<std::int32_t>(bits >> 32) + 0.5) * 0x1p-31;
        points[0][pair] = first;
        points[1][pair] = second;
        pair += first * first + second * second < 1 - 1e-15;
      }
      for (Index pair = 0; pair < std::min(kPairs, size - start); pair += kLanes) {
        const Lanes firsts = lanes_at(points[0] + pair), seconds = lanes_at(points[1] + pair);
        const Lanes squared = firsts * firsts + seconds * seconds;
        const Lanes scale = (-2 * log_of_positive(squared) / squared).sqrt();
        const Index at = start + pair, later = at + kPairs;
        (firsts * scale).store_first(size - at, values + at);
        if (later < size) (seconds * scale).store_first(size - later, values + later);
      }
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
