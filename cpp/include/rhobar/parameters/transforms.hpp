// Maps from free coordinates to the blocks' supports. Each works in place on the vector of a
// layout, and leaves its unbounded entries alone.
#pragma once

#include "rhobar/numeric/elementary.hpp"
#include "rhobar/parameters/layout.hpp"

namespace rhobar {

// For gradient samplers: every real number is a valid coordinate.
struct Logit {
  // Returns the logarithm of the Jacobian, η(1 − η) = η² e^(−logit). The padding adds a constant.
  static double to_values(const Layout& layout, double* entries) {
    Lanes sum = 0;
    for (const auto [first, count] : layout.bounded()) {
      for (Index i = 0; i < count; i += kLanes) {
        const Lanes logit = Lanes::load_first(count - i, entries + first + i);
        (1 / (1 + bounded_exp(-logit))).store_first(count - i, entries + first + i);
        sum -= logit.max(-690.0);
      }
      // Apart from the exponentials, so that the processor can overlap several registers.
      for (Index i = 0; i < count; i += kLanes) {
        const Lanes value = Lanes::load_first(count - i, entries + first + i, 0.5);
        sum += 2 * log_of_positive(value.max(1e-300));
      }
    }
    return sum.sum();
  }

  // Adds the slope of the Jacobian's logarithm too.
  static void pull_back(const Layout& layout, const double* values, double* gradient) {
    for (const auto [first, count] : layout.bounded()) {
      for (Index i = 0; i < count; i += kLanes) {
        const Lanes value = Lanes::load_first(count - i, values + first + i);
        const Lanes slope = Lanes::load_first(count - i, gradient + first + i);
        (slope * value * (1 - value) + 1 - 2 * value).store_first(count - i, gradient + first + i);
      }
    }
  }

  static void to_coordinates(const Layout& layout, double* entries) {
    layout.for_each_bounded([&](Index i) { entries[i] = std::log(entries[i] / (1 - entries[i])); });
  }
};

// For optimisers: both bounds are finite, smooth points.
struct SineSquared {
  static void to_values(const Layout& layout, double* entries) {
    layout.for_each_bounded([&](Index i) { entries[i] = std::pow(std::sin(entries[i]), 2); });
  }

  static void pull_back(const Layout& layout, const double* coordinates, double* gradient) {
    layout.for_each_bounded([&](Index i) { gradient[i] *= std::sin(2 * coordinates[i]); });
  }

  static void to_coordinates(const Layout& layout, double* entries) {
    layout.for_each_bounded([&](Index i) { entries[i] = std::asin(std::sqrt(entries[i])); });
  }
};

// For samplers that do not mind a wall: products become sums.
struct Logarithmic {
  // Returns the logarithm of the Jacobian, or −∞ beyond the wall.
  static double to_values(const Layout& layout, double* entries) {
    double log_jacobian = 0;
    layout.for_each_bounded(
        [&](Index i) { log_jacobian += entries[i] <= 0 ? entries[i] : -kInfinity; });
    if (log_jacobian == -kInfinity) return log_jacobian;
    for (const auto [first, count] : layout.bounded()) {
      for (Index i = 0; i < count; i += kLanes) {
        double* at = entries + first + i;
        bounded_exp(Lanes::load_first(count - i, at)).store_first(count - i, at);
      }
    }
    return log_jacobian;
  }

  static void to_coordinates(const Layout& layout, double* entries) {
    layout.for_each_bounded([&](Index i) { entries[i] = std::log(entries[i]); });
  }
};

}  // namespace rhobar
