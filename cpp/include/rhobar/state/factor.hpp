// The chart for maxima, which often lie on a boundary: ρ = FF†/Tr FF† with F any square matrix
// reaches every boundary at a finite, smooth point. It is many to one, so it has no measure.
#pragma once

#include "rhobar/numeric/planar.hpp"

namespace rhobar {

class FactorChart {
 public:
  explicit FactorChart(Index dimension)
      : d_(dimension), factor_(d_), state_(d_), factor_slope_(d_) {}

  Index size() const { return 2 * d_ * d_; }
  const Planar& state() const { return state_; }

  // The coordinates are the real and imaginary part of each entry of F, column by column.
  RHOBAR_HOT bool set_coordinates(const double* x) {
    norm_ = std::sqrt(dot(x, x, size()));
    for (Index j = 0; j < d_; ++j) {
      for (Index i = 0; i < d_; ++i, x += 2) factor_.set(i, j, Complex(x[0], x[1]) / norm_);
    }
    multiply<RightFactor::kAdjoint, Wanted::kLower>(factor_, factor_, state_);
    return true;
  }

  // From the Hermitian slope of some f to its gradient.
  RHOBAR_HOT void pull_back(const Planar& slope, double* gradient) {
    multiply<RightFactor::kFull, Wanted::kAll>(slope, factor_, factor_slope_);
    const double radial = dot(factor_slope_.values(), factor_.values());
    for (Index j = 0; j < d_; ++j) {
      for (Index i = 0; i < d_; ++i) {
        const Complex entry = 2 / norm_ * (factor_slope_(i, j) - radial * factor_(i, j));
        *gradient++ = entry.real();
        *gradient++ = entry.imag();
      }
    }
  }

  Vector coordinates_of(const ComplexMatrix& rho) const {
    const ComplexMatrix factor = semidefinite_cholesky(rho);
    Vector x(size());
    for (Index k = 0; k < d_ * d_; ++k) {
      x[2 * k] = factor(k).real();
      x[2 * k + 1] = factor(k).imag();
    }
    return x;
  }

 private:
  Index d_;
  Planar factor_, state_, factor_slope_;
  double norm_ = 1;
};

}  // namespace rhobar
