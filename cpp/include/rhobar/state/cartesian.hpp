// The chart for gradient methods: ρ = U LL† U† / Tr LL†, with U a fixed basis, L₁₁ = 1, the rest
// of the diagonal positive, and free complex entries below it. The coordinates run: d − 1 for the
// diagonal, the real parts column by column, the imaginary parts likewise.
//
// A diagonal entry is e^x, or, given a knee, knee × log(1 + e^x). The data bound a small entry from
// above like a Gaussian in L, which is a cliff in log L. Turning linear past the knee removes the
// cliff, and lets NUTS take steps nearly twice as long.
#pragma once

#include <cmath>

#include "rhobar/numeric/elementary.hpp"
#include "rhobar/numeric/lane_table.hpp"
#include "rhobar/numeric/planar.hpp"

namespace rhobar {

class CartesianChart {
 public:
  // There are no knees, or one for each diagonal entry but the first.
  explicit CartesianChart(const Planar& basis, Vector knees = {})
      : dimension_(basis.size()),
        pairs_(dimension_ * (dimension_ - 1) / 2),
        knees_(std::move(knees)),
        diagonal_(dimension_ - 1, kParts),
        basis_(basis),
        inverse_basis_(basis.adjoint()),
        factor_(dimension_),
        rotated_(dimension_),
        state_(dimension_),
        rotated_slope_(dimension_),
        factor_slope_(dimension_) {}

  Index size() const { return dimension_ * dimension_ - 1; }

  // The lower triangle of ρ.
  const Planar& state() const { return state_; }

  bool set_coordinates(const double* x) {
    const double* real = x + dimension_ - 1;
    const double* imag = real + pairs_;
    trace_ = 1 + dot(real, real, 2 * pairs_);
    factor_.real(0, 0) = 1;
    for (Index k = 0; k < dimension_ - 1; k += kLanes) set_diagonal(k, x);
    for (Index j = 1; j < dimension_; ++j) {
      const double diagonal =
          diagonal_.entry(j - 1, kValue) * (knees_.size() > 0 ? knees_[j - 1] : 1);
      factor_.real(j, j) = diagonal;
      trace_ += diagonal * diagonal;
    }
    const double scale = 1 / std::sqrt(trace_);
    for (Index j = 0; j < dimension_; ++j) {
      factor_.real(j, j) *= scale;
      for (Index i = j + 1; i < dimension_; ++i) {
        factor_.real(i, j) = scale * *real++;
        factor_.imag(i, j) = scale * *imag++;
      }
    }
    multiply<RightFactor::kLower, Wanted::kAll>(basis_, factor_, rotated_);
    multiply<RightFactor::kAdjoint, Wanted::kLower>(rotated_, rotated_, state_);
    return true;
  }

  double pull_back(const Planar& slope, double power, double* gradient) {
    multiply<RightFactor::kFull, Wanted::kAll>(slope, rotated_, rotated_slope_);
    multiply<RightFactor::kFull, Wanted::kLower>(inverse_basis_, rotated_slope_, factor_slope_);
    const double trace_power = dimension_ * (dimension_ + power);
    const double radial = dot(rotated_.values(), rotated_slope_.values()) + trace_power;
    const double scale = 2 / std::sqrt(trace_);
    double log_measure = -trace_power * std::log(trace_);
    double* real = gradient + dimension_ - 1;
    double* imag = real + pairs_;
    for (Index j = 0; j < dimension_; ++j) {
      if (j > 0) {
        const auto part = [&](Part which) { return diagonal_.entry(j - 1, which); };
        const double size = factor_.real(j, j), exponent = 2 * (dimension_ - j + power) - 1;
        const double by_log = 2 * size * (factor_slope_.real(j, j) - radial * size) + exponent;
        gradient[j - 1] = by_log * part(kLogValueSlope) + part(kLogJacobianSlope);
        log_measure += exponent * part(kLogValue) + part(kLogJacobian);
      }
      for (Index i = j + 1; i < dimension_; ++i) {
        *real++ = scale * (factor_slope_.real(i, j) - radial * factor_.real(i, j));
        *imag++ = scale * (factor_slope_.imag(i, j) - radial * factor_.imag(i, j));
      }
    }
    return log_measure;
  }

  // The inverse of the chart, for a state of full rank.
  Vector coordinates_of(const ComplexMatrix& rho) const {
    const ComplexMatrix factor =
        semidefinite_cholesky((inverse_basis_ * Planar(rho) * basis_).matrix());
    const double first = factor(0, 0).real();
    Vector x(size());
    for (Index j = 0, pair = dimension_ - 1; j < dimension_; ++j) {
      if (j > 0) x[j - 1] = diagonal_coordinate(j - 1, factor(j, j).real() / first);
      for (Index i = j + 1; i < dimension_; ++i, ++pair) {
        x[pair] = factor(i, j).real() / first;
        x[pair + pairs_] = factor(i, j).imag() / first;
      }
    }
    return x;
  }

 private:
  // Of a diagonal entry over its knee. Slopes are by the coordinate.
  enum Part { kValue, kLogValue, kLogValueSlope, kLogJacobian, kLogJacobianSlope, kParts };

  void set_diagonal(Index first, const double* coordinates) {
    const Lanes x = Lanes::load_first(dimension_ - 1 - first, coordinates + first);
    const auto part = [&](Part which) -> Lanes& { return diagonal_(first / kLanes, which); };
    if (knees_.size() == 0) {
      part(kValue) = bounded_exp(x);
      part(kLogValue) = part(kLogJacobian) = x;
      part(kLogValueSlope) = part(kLogJacobianSlope) = 1;
      return;
    }
    const Lanes small = bounded_exp(-x.abs());
    const Lanes value = x.max(0.0) + log_of_one_plus(small);
    const Lanes slope = bounded_exp(x.min(0.0)) / (1 + small);
    part(kValue) = value;
    part(kLogValue) = log_of_positive(value);
    part(kLogValueSlope) = slope / value;
    part(kLogJacobian) = x - value;
    part(kLogJacobianSlope) = 1 - slope;
  }

  double diagonal_coordinate(Index k, double entry) const {
    return knees_.size() == 0 ? std::log(entry) : inverse_softplus(entry / knees_[k]);
  }

  Index dimension_, pairs_;
  Vector knees_;
  LaneTable diagonal_;
  Planar basis_, inverse_basis_;
  Planar factor_;   // L, scaled to unit norm.
  Planar rotated_;  // UL.
  Planar state_, rotated_slope_, factor_slope_;
  double trace_ = 1;
};

}  // namespace rhobar
