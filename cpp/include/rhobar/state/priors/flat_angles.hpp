// The paper's "bad" prior: flat in the hyperspherical angles.
#pragma once

#include "rhobar/state/prior.hpp"

namespace rhobar {

class FlatAnglesPrior final : public StatePrior {
 public:
  explicit FlatAnglesPrior(const std::vector<Index>& dimensions)
      : dimension_(product_of(dimensions)) {}

  // 1/√det g, written in the Cholesky factor: its diagonal, the sizes of the entries below, the
  // length of each row from each column on, and the length of all rows from each row on.
  double log_shape(const Planar& state, Planar* slope) override {
    const Planar factor(semidefinite_cholesky(state.hermitian()));
    Planar factor_slope(dimension_);
    double sum = 0;
    const auto divide_by_norm = [&](Index top, Index bottom, Index left, Index right,
                                    double power) {
      double squared = 0;
      for (Index i = top; i <= bottom; ++i) {
        for (Index j = left; j <= right; ++j) squared += std::norm(factor(i, j));
      }
      sum -= 0.5 * power * std::log(squared);
      for (Index i = top; slope && i <= bottom; ++i) {
        for (Index j = left; j <= right; ++j) {
          factor_slope.set(i, j, factor_slope(i, j) - power / squared * factor(i, j));
        }
      }
    };
    const Index last = dimension_ - 1;
    for (Index i = 0; i <= last; ++i) {
      divide_by_norm(i, i, i, i, 2.0 * (last - i) + 1);
      if (i > 0 && i < last) divide_by_norm(i, last, 0, last, 1);
      for (Index j = 0; j < i; ++j) {
        divide_by_norm(i, i, j, j, 1);
        divide_by_norm(i, i, j, i, 1);
      }
    }
    if (slope) *slope += through_cholesky(factor, factor_slope);
    return sum;
  }

 private:
  // The factorisation, differentiated in reverse: from a slope in L to one in LL†.
  Planar through_cholesky(const Planar& factor, const Planar& factor_slope) const {
    Planar inner = factor.adjoint() * factor_slope, inverse(dimension_);
    for (Index j = 0; j < dimension_; ++j) {
      inner.set(j, j, 0.5 * inner.real(j, j));
      inverse.real(j, j) = 1 / factor.real(j, j);
      for (Index i = j + 1; i < dimension_; ++i) {
        inner.set(i, j, 0.5 * inner(i, j));
        inner.set(j, i, std::conj(inner(i, j)));
        Complex sum = 0;
        for (Index k = j; k < i; ++k) sum -= factor(i, k) * inverse(k, j);
        inverse.set(i, j, sum / factor.real(i, i));
      }
    }
    return inverse.adjoint() * inner * inverse;
  }

  Index dimension_;
};

inline const bool kFlatAnglesEnrolled = enrol_prior<FlatAnglesPrior>(
    {.name = "flat-angles", .has_poles = true, .flat_in_angles = true});

}  // namespace rhobar
