// A measure is a function of the state, given by its tangents. These serve any state.
#pragma once

#include <functional>

#include "rhobar/fit/state_axes.hpp"

namespace rhobar {

// Near the state ρ at which it is taken, the measure of σ is value + Tr slope (σ − ρ).
struct Tangent {
  double value;
  Planar slope;
};

struct Measure {
  enum class Shape {
    kLinear,
    kQuadratic,
    kKinked,  // It has edges, where eigenvalues meet or vanish.
  };

  Shape shape;
  Index dimension;
  // A kinked measure gets states of full rank, and the others any Hermitian matrix.
  std::function<Tangent(const Planar&)> tangent;
};

inline double overlap(const Planar& left, const Planar& right) {
  return dot(left.values(), right.values());
}

inline Planar scaled(Planar matrix, double factor) {
  matrix.values() *= factor;
  return matrix;
}

namespace measures {

// Tr ρO for a Hermitian O. With a projector, that is the fidelity to a pure target.
inline Measure expectation(const ComplexMatrix& observable) {
  return {Measure::Shape::kLinear, observable.rows(),
          [slope = Planar(observable)](const Planar& rho) {
            return Tangent{overlap(slope, rho), slope};
          }};
}

inline Measure purity(Index dimension) {
  return {Measure::Shape::kQuadratic, dimension,
          [](const Planar& rho) { return Tangent{overlap(rho, rho), scaled(rho, 2)}; }};
}

// Counted from the largest.
inline Measure eigenvalue(Index dimension, Index number) {
  return {Measure::Shape::kKinked, dimension, [place = dimension - 1 - number](const Planar& rho) {
            const Eigensystem found(rho);
            return Tangent{found.values[place],
                           found.with_values([&](Index i) { return i == place; })};
          }};
}

// Rényi's, in bits, for a positive order. Order 1 is von Neumann's.
inline Measure entropy(Index dimension, double order) {
  const auto tangent = [=](const Planar& rho) {
    const Eigensystem found(rho);
    const double largest = found.values[dimension - 1], bit = 1 / std::numbers::ln2;
    const auto value = [&](Index i) { return std::max(found.values[i], 1e-16); };
    double sum = 0;
    if (std::abs(order - 1) < 1e-6) {
      for (Index i = 0; i < dimension; ++i) sum -= value(i) * std::log2(value(i));
      return Tangent{sum, found.with_values([&](Index i) { return -std::log2(value(i)) - bit; })};
    }
    // Powers of the ratios to the largest eigenvalue cannot all underflow.
    const auto power = [&](Index i) { return std::pow(value(i) / largest, order); };
    for (Index i = 0; i < dimension; ++i) sum += power(i);
    const double factor = 1 / (1 / order - 1);
    return Tangent{
        factor * (std::log2(largest) + std::log2(sum) / order),
        found.with_values([&](Index i) { return factor * bit * power(i) / (sum * value(i)); })};
  };
  return {Measure::Shape::kKinked, dimension, tangent};
}

inline Measure trace_distance(const ComplexMatrix& target) {
  return {Measure::Shape::kKinked, target.rows(), [other = Planar(target)](const Planar& rho) {
            const Planar gap = plus(rho, -1, other);
            const Eigensystem found(gap);
            Planar slope =
                found.with_values([&](Index i) { return std::copysign(0.5, found.values[i]); });
            return Tangent{overlap(slope, gap), std::move(slope)};
          }};
}

// Columns B with BB† = the state, one for each eigenvalue that is not zero.
inline Planar thin_factor(const ComplexMatrix& state) {
  const Eigensystem found{Planar(state)};
  const Index d = state.rows();
  const Index zeros =
      std::upper_bound(&found.values[0], &found.values[d - 1], 1e-13) - &found.values[0];
  Planar result(d, d - zeros);
  for (Index j = zeros; j < d; ++j) {
    for (Index i = 0; i < d; ++i)
      result.set(i, j - zeros, found.vectors(i, j) * std::sqrt(found.values[j]));
  }
  return result;
}

inline Tangent fidelity_to_factor(const Planar& rho, const Planar& factor) {
  const Planar adjoint = factor.adjoint(), inner = adjoint * (rho * factor);
  if (inner.size() == 1) return {inner.real(0, 0), factor * adjoint};
  const Eigensystem found(inner);
  const auto root = [&](Index i) { return std::sqrt(std::max(found.values[i], 1e-18)); };
  double sum = 0;
  for (Index i = 0; i < inner.size(); ++i) sum += root(i);
  return {sum * sum,
          factor * (found.with_values([&](Index i) { return sum / root(i); }) * adjoint)};
}

// The squared fidelity to any state.
inline Measure fidelity(const ComplexMatrix& target) {
  const Planar factor = thin_factor(target);
  if (factor.columns() == 1) return expectation(target);
  return {Measure::Shape::kKinked, target.rows(),
          [factor](const Planar& rho) { return fidelity_to_factor(rho, factor); }};
}

}  // namespace measures
}  // namespace rhobar
