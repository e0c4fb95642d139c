// What a density asks of a chart, which is a map from real coordinates to states.
#pragma once

#include <concepts>

#include "rhobar/numeric/planar.hpp"
#include "rhobar/numeric/range.hpp"

namespace rhobar {

// `set_coordinates` returns whether they give a state, and `state` holds its lower triangle.
template <class T>
concept Chart = requires(T chart, const double* x, const ComplexMatrix& rho) {
  { chart.size() } -> std::convertible_to<Index>;
  { chart.set_coordinates(x) } -> std::same_as<bool>;
  { chart.state() } -> std::same_as<const Planar&>;
  { chart.coordinates_of(rho) } -> std::same_as<Vector>;
};

// Takes the Hermitian slope G of some f, df = Tr(G dρ), at the coordinates last set. Writes the
// gradient of f + log(Hilbert–Schmidt measure × det(ρ)^power), and returns that logarithm.
template <class T>
concept SmoothChart = Chart<T> && requires(T chart, const Planar& slope, double* gradient) {
  { chart.pull_back(slope, /*power=*/0.0, gradient) } -> std::same_as<double>;
};

// Moves one coordinate at a time. The measure is a product, of which log_measure(i) is one factor.
template <class T>
concept SeparableChart = Chart<T> && requires(T chart, Index i, double value) {
  { chart.range(i) } -> std::same_as<Range>;
  chart.set_coordinate(i, value);
  { chart.log_measure(i) } -> std::same_as<double>;
  { chart.log_determinant() } -> std::same_as<double>;
};

// Has a constant measure.
template <class T>
concept FlatChart = Chart<T> && requires(T chart) {
  { chart.log_determinant() } -> std::same_as<double>;
};

}  // namespace rhobar
