// The logarithm of a register of positive numbers, which is most of the likelihood's work.
// Eigen's handles zeros, signs and subnormals, and takes several times as long for it.
#pragma once

#include <cstdint>
#include <cstring>
#include <numbers>

#include "rhobar/numeric/lanes.hpp"

namespace rhobar {

// x = mantissa × 2^exponent, with the mantissa between √½ and √2.
class Logarithm {
 public:
  // For x from 1e-300 up. Infinity and NaN give NaN.
  EIGEN_ALWAYS_INLINE explicit Logarithm(const Lanes& x) {
#ifdef __GNUC__
    using Bits = std::uint64_t __attribute__((vector_size(sizeof(Lanes))));
    constexpr Index kParts = 1;
#else
    using Bits = std::uint64_t;
    constexpr Index kParts = kLanes;
#endif
    constexpr std::uint64_t kOne = 0x3ff0000000000000, kRootHalf = 0x3fe6a09e667f3bcd;
    constexpr std::uint64_t kFraction = 0x000fffffffffffff, kTwoToThe52 = 0x4330000000000000;
    for (Index part = 0; part < kParts; ++part) {
      Bits bits;
      std::memcpy(&bits, x.data() + part, sizeof bits);
      bits += kOne - kRootHalf;
      const Bits mantissa = (bits & kFraction) + kRootHalf, exponent = (bits >> 52) | kTwoToThe52;
      std::memcpy(mantissa_.data() + part, &mantissa, sizeof bits);
      std::memcpy(exponent_.data() + part, &exponent, sizeof bits);
    }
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
  return logarithm.value(logarithm.divisor().inverse());
}

}  // namespace rhobar
