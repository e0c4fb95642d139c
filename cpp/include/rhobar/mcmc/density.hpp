// What the samplers and optimisers ask of a log density. None of them knows anything quantum.
// A density may hold buffers, so each chain works on a copy of its own.
#pragma once

#include <concepts>

#include "rhobar/numeric/range.hpp"

namespace rhobar {

// Returns the value and writes the gradient.
template <class T>
concept SmoothDensity = requires(T& density, const Vector& x, Vector& gradient) {
  { density.size() } -> std::convertible_to<Index>;
  { density(x, gradient) } -> std::convertible_to<double>;
};

// The first coordinates are vectors of unit length, along which the gradient has no part. The first
// few of those spheres bear a load: a number, set by the others, with which their curvature grows.
// `pull_back_loads` follows `loads`, and adds to the gradient. `set_power` tempers the likelihood.
template <class T>
concept SphereDensity =
    SmoothDensity<T> && requires(T& density, const Vector& x, Vector& gradient) {
      { density.spheres() } -> std::same_as<const std::vector<Span>&>;
      { density.loaded() } -> std::convertible_to<Index>;
      { density.loads(x) } -> std::same_as<const Vector&>;
      density.pull_back_loads(x, /*slopes=*/x, gradient);
      density.set_power(1.0);
    };

// Returns −∞ outside its support. A coordinate that is not cyclic has an infinite period.
template <class T>
concept PlainDensity = requires(T& density, const Vector& x) {
  { density.size() } -> std::convertible_to<Index>;
  { density(x) } -> std::convertible_to<double>;
  { density.period(Index{0}) } -> std::convertible_to<double>;
};

// Turns the point last evaluated into the row of numbers that is stored and diagnosed.
template <class T>
concept Recordable = requires(T& density, double* row) {
  { density.row_size() } -> std::convertible_to<Index>;
  density.write_last_row(row);
};

// Holds a current point. `move` may leave out terms that its coordinate does not touch.
template <class T>
concept CoordinateDensity = Recordable<T> && requires(T& density, Index i, double value) {
  { density.size() } -> std::convertible_to<Index>;
  { density.coordinate(i) } -> std::convertible_to<double>;
  { density.range(i) } -> std::same_as<Range>;
  { density.move(i, value) } -> std::convertible_to<double>;
};

}  // namespace rhobar
