// The vector register that every kernel is written against. It rests on the compiler's own vector
// type: a fixed-size Eigen array runs as fast, but takes several times as long to compile.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>

#include "rhobar/numeric/types.hpp"

#ifdef __AVX__
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

// For the functions of the inner loop. In a large file the compiler's budget for inlining runs out,
// and single register operations become calls.
// With RHOBAR_OPTIMISE_HOT_ONLY, GCC can build the rest at -O1, which is much quicker.
#ifdef RHOBAR_OPTIMISE_HOT_ONLY
#define RHOBAR_HOT [[gnu::flatten, gnu::noinline, gnu::optimize("O2")]]
#elif defined(__GNUC__) && defined(NDEBUG)
#define RHOBAR_HOT [[gnu::flatten, gnu::noinline]]
#else
#define RHOBAR_HOT
#endif

namespace rhobar {

// The width follows the compiler's flags, so every file of one binary needs the same flags.
#if defined(__GNUC__) && defined(__AVX512F__)
#define RHOBAR_REGISTER_BYTES 64
#elif defined(__GNUC__) && defined(__AVX__)
#define RHOBAR_REGISTER_BYTES 32
#elif defined(__GNUC__)
#define RHOBAR_REGISTER_BYTES 16
#endif

#ifdef RHOBAR_REGISTER_BYTES
#define RHOBAR_OVERLAYS_DOUBLES __attribute__((may_alias, packed, aligned(8)))
using Register = double __attribute__((vector_size(RHOBAR_REGISTER_BYTES)));
using RegisterBits = std::uint64_t __attribute__((vector_size(RHOBAR_REGISTER_BYTES)));
#else
#define RHOBAR_OVERLAYS_DOUBLES
using Register = double;
using RegisterBits = std::uint64_t;
#endif

inline constexpr Index kRegisterWidth = sizeof(Register) / sizeof(double);
inline constexpr Index kLanes = std::max<Index>(kRegisterWidth, 4);

// Repeats a statement for each register k of a Lanes. A loop or a lambda would leave the compiler
// far more to unroll and inline.
// clang-format off
#define RHOBAR_PART(index, ...) { constexpr int k = index; __VA_ARGS__; }
#if RHOBAR_REGISTER_BYTES >= 32
#define RHOBAR_EACH_PART(...) RHOBAR_PART(0, __VA_ARGS__)
#elif RHOBAR_REGISTER_BYTES == 16
#define RHOBAR_EACH_PART(...) RHOBAR_PART(0, __VA_ARGS__) RHOBAR_PART(1, __VA_ARGS__)
#else
#define RHOBAR_EACH_PART(...) for (int k = 0; k < kLanes; ++k) { __VA_ARGS__; }
#endif
// clang-format on

// kLanes numbers that are worked on together. A plain number stands for itself in every lane.
class RHOBAR_OVERLAYS_DOUBLES Lanes {
 public:
  Lanes() = default;

  Lanes(double value) { RHOBAR_EACH_PART(parts_[k] = value - Register{}); }

  double* data() { return reinterpret_cast<double*>(this); }
  const double* data() const { return reinterpret_cast<const double*>(this); }
  double& operator[](Index lane) { return data()[lane]; }
  double operator[](Index lane) const { return data()[lane]; }

#define RHOBAR_LANEWISE(name, formula)                                                             \
  friend Lanes name(const Lanes& a, const Lanes& b) {                                              \
    Lanes result;                                                                                  \
    RHOBAR_EACH_PART(const Register x = a.parts_[k], y = b.parts_[k]; result.parts_[k] = formula); \
    return result;                                                                                 \
  }
  RHOBAR_LANEWISE(operator+, x + y)
  RHOBAR_LANEWISE(operator-, x - y)
  RHOBAR_LANEWISE(operator*, x* y)
  RHOBAR_LANEWISE(operator/, x / y)
  // A NaN in the first argument stays. GCC makes two instructions of the plain form.
#if RHOBAR_REGISTER_BYTES == 64
  RHOBAR_LANEWISE(larger, _mm512_max_pd(y, x))
  RHOBAR_LANEWISE(smaller, _mm512_min_pd(y, x))
#elif RHOBAR_REGISTER_BYTES == 32
  RHOBAR_LANEWISE(larger, _mm256_max_pd(y, x))
  RHOBAR_LANEWISE(smaller, _mm256_min_pd(y, x))
#elif RHOBAR_REGISTER_BYTES == 16 && defined(__SSE2__)
  RHOBAR_LANEWISE(larger, _mm_max_pd(y, x))
  RHOBAR_LANEWISE(smaller, _mm_min_pd(y, x))
#else
  RHOBAR_LANEWISE(larger, x < y ? y : x)
  RHOBAR_LANEWISE(smaller, y < x ? y : x)
#endif
#undef RHOBAR_LANEWISE

  Lanes operator-() const { return -0.0 - *this; }
  Lanes& operator+=(const Lanes& other) { return *this = *this + other; }
  Lanes& operator-=(const Lanes& other) { return *this = *this - other; }
  Lanes& operator*=(const Lanes& other) { return *this = *this * other; }

  Lanes max(const Lanes& other) const { return larger(*this, other); }
  Lanes min(const Lanes& other) const { return smaller(*this, other); }
  Lanes abs() const { return max(-*this); }

  Lanes sqrt() const {
    Lanes result;
#if RHOBAR_REGISTER_BYTES == 64
    result.parts_[0] = _mm512_sqrt_pd(parts_[0]);
#elif RHOBAR_REGISTER_BYTES == 32
    result.parts_[0] = _mm256_sqrt_pd(parts_[0]);
#elif RHOBAR_REGISTER_BYTES == 16
    RHOBAR_EACH_PART(result.parts_[k] = Register{std::sqrt(parts_[k][0]), std::sqrt(parts_[k][1])});
#else
    for (Index lane = 0; lane < kLanes; ++lane) result[lane] = std::sqrt((*this)[lane]);
#endif
    return result;
  }

  double sum() const {
#if RHOBAR_REGISTER_BYTES == 64
    return _mm512_reduce_add_pd(parts_[0]);
#elif RHOBAR_REGISTER_BYTES == 32
    const __m128d half = _mm256_castpd256_pd128(parts_[0]) + _mm256_extractf128_pd(parts_[0], 1);
    return half[0] + half[1];
#elif RHOBAR_REGISTER_BYTES == 16
    const Register half = parts_[0] + parts_[1];
    return half[0] + half[1];
#else
    return (parts_[0] + parts_[2]) + (parts_[1] + parts_[3]);
#endif
  }

  // Applies an integer function to the bits of each lane.
  template <class Function>
  Lanes map_bits(Function change) const {
    Lanes result;
    RHOBAR_EACH_PART(const Register part = parts_[k];
                     result.parts_[k] =
                         std::bit_cast<Register>(change(std::bit_cast<RegisterBits>(part))));
    return result;
  }

  static Lanes from_floats(const float* address) {
    Lanes result;
#if RHOBAR_REGISTER_BYTES == 64
    result.parts_[0] = _mm512_cvtps_pd(_mm256_loadu_ps(address));
#elif RHOBAR_REGISTER_BYTES == 32
    result.parts_[0] = _mm256_cvtps_pd(_mm_loadu_ps(address));
#elif RHOBAR_REGISTER_BYTES == 16 && defined(__SSE2__)
    const __m128 floats = _mm_loadu_ps(address);
    result.parts_[0] = _mm_cvtps_pd(floats);
    result.parts_[1] = _mm_cvtps_pd(_mm_movehl_ps(floats, floats));
#else
    for (Index lane = 0; lane < kLanes; ++lane) result[lane] = address[lane];
#endif
    return result;
  }

  // Reads `count` numbers, at least one and at most kLanes. The other lanes are `rest`.
  static Lanes load_first(Index count, const double* source, double rest = 0) {
    if (count >= kLanes) return *reinterpret_cast<const Lanes*>(source);
    Lanes result = rest;
#if RHOBAR_REGISTER_BYTES == 64
    result.parts_[0] = _mm512_mask_loadu_pd(result.parts_[0], (1 << count) - 1, source);
#elif RHOBAR_REGISTER_BYTES == 32
    result.parts_[0] =
        Register{source[0], count > 1 ? source[1] : rest, count > 2 ? source[2] : rest, rest};
#elif RHOBAR_REGISTER_BYTES == 16
    result.parts_[0] = Register{source[0], count > 1 ? source[1] : rest};
    result.parts_[1] = Register{count > 2 ? source[2] : rest, rest};
#else
    std::copy_n(source, count, result.data());
#endif
    return result;
  }

  // Writes the first `count` lanes, or all if there are fewer.
  void store_first(Index count, double* target) const {
    if (count >= kLanes) return void(*reinterpret_cast<Lanes*>(target) = *this);
#if RHOBAR_REGISTER_BYTES == 64
    _mm512_mask_storeu_pd(target, (1 << count) - 1, parts_[0]);
#else
    // As a loop this would become a call of memcpy.
    if (count > 0) target[0] = (*this)[0];
    if (count > 1) target[1] = (*this)[1];
    if (count > 2) target[2] = (*this)[2];
#endif
  }

 private:
  Register parts_[kLanes / kRegisterWidth];
};

inline Lanes& lanes_at(double* address) { return *reinterpret_cast<Lanes*>(address); }

inline const Lanes& lanes_at(const double* address) {
  return *reinterpret_cast<const Lanes*>(address);
}

inline double dot(const double* left, const double* right, Index size) {
  Lanes even = 0, odd = 0;  // Two sums hide the latency of the additions.
  Index i = 0;
  for (; i + 2 * kLanes <= size; i += 2 * kLanes) {
    even += lanes_at(left + i) * lanes_at(right + i);
    odd += lanes_at(left + i + kLanes) * lanes_at(right + i + kLanes);
  }
  for (; i < size; i += kLanes) {
    even += Lanes::load_first(size - i, left + i) * Lanes::load_first(size - i, right + i);
  }
  return (even + odd).sum();
}

inline double sum_of(const double* values, Index size) {
  Lanes even = 0, odd = 0;
  Index i = 0;
  for (; i + 2 * kLanes <= size; i += 2 * kLanes) {
    even += lanes_at(values + i);
    odd += lanes_at(values + i + kLanes);
  }
  for (; i < size; i += kLanes) even += Lanes::load_first(size - i, values + i);
  return (even + odd).sum();
}

// target += factor × source.
inline void add_multiple(double factor, const double* source, Index size, double* target) {
  Index i = 0;
  for (; i + kLanes <= size; i += kLanes) lanes_at(target + i) += factor * lanes_at(source + i);
  for (; i < size; ++i) target[i] += factor * source[i];
}

inline double dot(const Vector& left, const Vector& right) {
  return dot(left.data(), right.data(), left.size());
}

}  // namespace rhobar
