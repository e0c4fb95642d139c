// The logarithm, exponential and sine of a register, which are most of a density's work.
// Eigen's handle zeros, signs and subnormals, and take several times as long for it.
#pragma once

#include <numbers>

#include "rhobar/numeric/lanes.hpp"

namespace rhobar {

inline double logistic(double x) { return 1 / (1 + std::exp(-x)); }

inline double inverse_softplus(double value) { return value + std::log(-std::expm1(-value)); }

// x = mantissa × 2^exponent, with the mantissa between √½ and √2.
class Logarithm {
 public:
  // For x from 1e-300 up. Infinity and NaN give NaN.
  EIGEN_ALWAYS_INLINE explicit Logarithm(const Lanes& x) {
    constexpr std::uint64_t kOne = 0x3ff0000000000000, kRootHalf = 0x3fe6a09e667f3bcd;
    constexpr std::uint64_t kFraction = 0x000fffffffffffff, kTwoToThe52 = 0x4330000000000000;
    constexpr std::uint64_t kShift = kOne - kRootHalf;
    mantissa_ =
        x.map_bits([](RegisterBits bits) { return ((bits + kShift) & kFraction) + kRootHalf; });
    exponent_ = x.map_bits([](RegisterBits bits) { return ((bits + kShift) >> 52) | kTwoToThe52; });
    exponent_ = (exponent_ - (0x1p52 + 1023)) + 0 * x;
  }

  // Division is the slowest step, so a caller with one of its own can do both as one.
  EIGEN_ALWAYS_INLINE Lanes divisor() const { return mantissa_ + 1; }

  // log m = 2 artanh((m − 1)/(m + 1)), whose series is exact to rounding by its tenth term.
  EIGEN_ALWAYS_INLINE Lanes value(const Lanes& inverse_divisor) const {
    const Lanes s = (mantissa_ - 1) * inverse_divisor, s2 = s * s, s4 = s2 * s2;
    const Lanes even = 2 + s4 * (2. / 5 + s4 * (2. / 9 + s4 * (2. / 13 + s4 * (2. / 17))));
    const Lanes odd = 2. / 3 + s4 * (2. / 7 + s4 * (2. / 11 + s4 * (2. / 15 + s4 * (2. / 19))));
    return exponent_ * std::numbers::ln2 + s * (even + s2 * odd);
  }

 private:
  Lanes mantissa_, exponent_;
};

EIGEN_ALWAYS_INLINE Lanes log_of_positive(const Lanes& x) {
  const Logarithm logarithm(x);
  return logarithm.value(1 / logarithm.divisor());
}

// The last term restores what rounding takes from 1 + x.
EIGEN_ALWAYS_INLINE Lanes log_of_one_plus(const Lanes& x) {
  const Lanes sum = 1 + x;
  return log_of_positive(sum) + (x - (sum - 1)) / sum;
}

// Arguments beyond ±690 are taken as ±690.
EIGEN_ALWAYS_INLINE Lanes bounded_exp(const Lanes& argument) {
  // Adding this rounds to a whole number, and leaves it in the low bits as a biased exponent.
  constexpr double kRounder = 0x1.8p52 + 1023;
  constexpr double kLn2High = 0x1.62e42feep-1, kLn2Low = 0x1.a39ef35793c76p-33;
  const Lanes x = argument.max(-690.0).min(690.0);
  const Lanes shifted = x * std::numbers::log2e + kRounder, power = shifted - kRounder;
  const Lanes r = (x - power * kLn2High) - power * kLn2Low, r2 = r * r;
  const Lanes even =
      1. / 2 +
      r2 * (1. / 24 +
            r2 * (1. / 720 + r2 * (1. / 40320 + r2 * (1. / 3628800 + r2 * (1. / 479001600)))));
  const Lanes odd =
      1. / 6 + r2 * (1. / 120 + r2 * (1. / 5040 + r2 * (1. / 362880 + r2 * (1. / 39916800))));
  return (1 + (r + r2 * (even + r * odd))) *
         shifted.map_bits([](RegisterBits bits) { return bits << 52; });
}

struct SineAndCosine {
  Lanes sine, cosine;
};

// Exact to rounding for angles up to 10⁶.
EIGEN_ALWAYS_INLINE SineAndCosine sine_and_cosine(const Lanes& x) {
  constexpr double kRounder = 0x1.8p52;  // Leaves the number of half turns in the low bits.
  constexpr double kPiHigh = 0x1.921fb544p+1, kPiLow = 0x1.0b4611a626331p-33;
  const Lanes shifted = x * std::numbers::inv_pi + kRounder, turns = shifted - kRounder;
  const Lanes sign =
      shifted.map_bits([](RegisterBits bits) { return (bits << 63) | 0x3ff0000000000000; });
  // The series are short for half the angle that is left.
  const Lanes r = 0.5 * ((x - turns * kPiHigh) - turns * kPiLow), r2 = r * r, r4 = r2 * r2;
  const Lanes sine =
      r * ((1 + r4 * (1. / 120 + r4 * (1. / 362880 + r4 * (1. / 6227020800)))) -
           r2 * (1. / 6 + r4 * (1. / 5040 + r4 * (1. / 39916800 + r4 * (1. / 1307674368000)))));
  const Lanes cosine =
      (1 +
       r4 * (1. / 24 + r4 * (1. / 40320 + r4 * (1. / 479001600 + r4 * (1. / 20922789888000))))) -
      r2 * (1. / 2 + r4 * (1. / 720 + r4 * (1. / 3628800 + r4 * (1. / 87178291200))));
  return {2 * sign * sine * cosine, sign * (cosine - sine) * (cosine + sine)};
}

}  // namespace rhobar
