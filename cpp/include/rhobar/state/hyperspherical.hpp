// The paper's chart: ρ = LL†, with row i of L the product of a length U_i and a unit vector V_i,
// both in hyperspherical angles. The angles run u (d − 1 of them), then θ, then φ, the last two
// row by row below the diagonal. u and θ lie in [0, π/2]; φ is cyclic.
#pragma once

#include <cmath>
#include <numbers>

#include "rhobar/numeric/elementary.hpp"
#include "rhobar/numeric/planar.hpp"
#include "rhobar/numeric/range.hpp"

namespace rhobar {

class HypersphericalChart {
 public:
  explicit HypersphericalChart(Index dimension)
      : dimension_(dimension),
        pairs_(dimension * (dimension - 1) / 2),
        cosine_(Vector::Constant(round_up(size(), kLanes), 0)),
        sine_(cosine_),
        cosine_power_(cosine_),
        sine_power_(cosine_),
        length_(dimension),
        direction_(ComplexMatrix::Zero(dimension, dimension)),
        overlap_(ComplexMatrix::Zero(dimension, dimension)),
        state_(dimension) {
    for (Index i = 1; i < dimension; ++i) {
      for (Index j = 0; j < i; ++j) entries_.push_back({i, j});
    }
    for (Index i = 0; i < dimension; ++i) overlap_(i, i) = 1;
    direction_(0, 0) = 1;
    const double d = dimension;
    for (Index angle = 0; angle < phi(0); ++angle) {
      const bool is_u = angle < theta(0);
      cosine_power_[angle] = is_u ? 2 * d - 1 : 1;
      sine_power_[angle] =
          is_u ? 2 * d * (d - angle - 1) - 1 : 2 * (d - entries_[angle - theta(0)].column - 1) - 1;
    }
  }

  Index size() const { return dimension_ * dimension_ - 1; }

  Range range(Index angle) const {
    return is_cyclic(angle) ? Range{0, 2 * std::numbers::pi, true} : Range{0, std::numbers::pi / 2};
  }

  // The lower triangle of ρ.
  const Planar& state() const { return state_; }

  bool contains(const double* angles) const {
    const auto is_inside = [](double angle) { return angle > 0 && angle < std::numbers::pi / 2; };
    return std::all_of(angles, angles + phi(0), is_inside);
  }

  bool set_coordinates(const double* angles) {
    set_rows(angles);
    for (Index row = 1; row < dimension_; ++row) update_overlaps(row);
    update_state();
    return true;
  }

  // Writes L, and leaves state() behind.
  void write_factor(const double* angles, Planar& factor) {
    set_rows(angles);
    for (Index i = 0; i < dimension_; ++i) {
      for (Index j = 0; j <= i; ++j) factor.set(i, j, length_[i] * direction_(j, i));
    }
  }

  // A u touches only the lengths; a θ or φ touches only its own row and column of ρ.
  void set_coordinate(Index angle, double value) {
    cosine_[angle] = std::cos(value);
    sine_[angle] = std::sin(value);
    if (angle < theta(0)) {
      update_lengths();
      update_state();
      return;
    }
    const Index row = entries_[(angle - theta(0)) % pairs_].row;
    update_direction(row);
    update_overlaps(row);
    for (Index j = 0; j < row; ++j) update_entry(row, j);
    for (Index i = row + 1; i < dimension_; ++i) update_entry(i, row);
  }

  // The Hilbert–Schmidt measure √det g is a product over the angles. This is the logarithm of
  // one angle's factor, up to a constant.
  double log_measure(Index angle) const {
    if (is_cyclic(angle)) return 0;
    return cosine_power_[angle] * std::log(cosine_[angle]) +
           sine_power_[angle] * std::log(sine_[angle]);
  }

  double log_measure() const {
    Lanes sum = 0;
    for (Index i = 0; i < phi(0); i += kLanes) {
      sum += lanes_at(&cosine_power_[i]) * log_of_positive(lanes_at(&cosine_[i]).max(1e-300)) +
             lanes_at(&sine_power_[i]) * log_of_positive(lanes_at(&sine_[i]).max(1e-300));
    }
    return sum.sum();
  }

  double log_determinant() const {
    double sum = 0;
    for (Index i = 0; i < dimension_; ++i)
      sum += 2 * std::log(length_[i] * direction_(i, i).real());
    return sum;
  }

  // The inverse of the chart, with φ in [0, 2π).
  Vector coordinates_of(const ComplexMatrix& rho) const {
    const ComplexMatrix factor = semidefinite_cholesky(rho);
    Vector angles(size());
    double later_rows = 0;  // Squared lengths, as is `tail`.
    for (Index i = dimension_ - 1, pair = pairs_ - 1; i >= 0; --i) {
      double tail = std::norm(factor(i, i));
      for (Index j = i - 1; j >= 0; --j, --pair) {
        const double phase = std::arg(factor(i, j));
        angles[theta(pair)] = std::atan2(std::sqrt(tail), std::abs(factor(i, j)));
        angles[phi(pair)] = phase < 0 ? phase + 2 * std::numbers::pi : phase;
        tail += std::norm(factor(i, j));
      }
      if (i + 1 < dimension_) angles[i] = std::atan2(std::sqrt(later_rows), std::sqrt(tail));
      later_rows += tail;
    }
    return angles;
  }

 private:
  struct Entry {
    Index row, column;
  };

  bool is_cyclic(Index angle) const { return angle >= phi(0); }
  Index theta(Index pair) const { return dimension_ - 1 + pair; }
  Index phi(Index pair) const { return dimension_ - 1 + pairs_ + pair; }

  void set_rows(const double* angles) {
    for (Index i = 0; i < size(); i += kLanes) {
      const SineAndCosine both = sine_and_cosine(Lanes::load_first(size() - i, angles + i));
      lanes_at(&sine_[i]) = both.sine;
      lanes_at(&cosine_[i]) = both.cosine;
    }
    update_lengths();
    for (Index row = 1; row < dimension_; ++row) update_direction(row);
  }

  void update_lengths() {
    double sines = 1;
    for (Index k = 0; k + 1 < dimension_; ++k) {
      length_[k] = sines * cosine_[k];
      sines *= sine_[k];
    }
    length_[dimension_ - 1] = sines;
  }

  void update_direction(Index row) {
    double sines = 1;
    for (Index j = 0, pair = row * (row - 1) / 2; j < row; ++j, ++pair) {
      direction_(j, row) =
          sines * cosine_[theta(pair)] * Complex(cosine_[phi(pair)], sine_[phi(pair)]);
      sines *= sine_[theta(pair)];
    }
    direction_(row, row) = sines;
  }

  void update_overlaps(Index row) {
    for (Index other = 0; other < dimension_; ++other) {
      if (other == row) continue;
      const Index i = std::max(row, other), j = std::min(row, other);
      Complex sum = 0;
      for (Index k = 0; k <= j; ++k) sum += direction_(k, i) * std::conj(direction_(k, j));
      overlap_(i, j) = sum;
    }
  }

  void update_entry(Index i, Index j) {
    state_.set(i, j, length_[i] * length_[j] * overlap_(i, j));
  }

  void update_state() {
    for (Index j = 0; j < dimension_; ++j) {
      for (Index i = j; i < dimension_; ++i) update_entry(i, j);
    }
  }

  Index dimension_, pairs_;
  std::vector<Entry> entries_;
  Vector cosine_, sine_, cosine_power_, sine_power_, length_;
  ComplexMatrix direction_;  // Column i is V_i.
  ComplexMatrix overlap_;    // The lower triangle of VV†.
  Planar state_;
};

}  // namespace rhobar
