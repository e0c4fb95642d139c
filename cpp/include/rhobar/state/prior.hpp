// Priors on ρ, as densities against the Hilbert–Schmidt measure. Each is det(ρ)^power times a
// "shape". Charts handle the determinant, which they know to full precision.
#pragma once

#include <cmath>
#include <utility>

#include "rhobar/numeric/spectrum.hpp"
#include "rhobar/state/hyperspherical.hpp"

namespace rhobar {

enum class Prior {
  kUniform,       // The paper's.
  kBures,         // det(ρ)^(−1/2) ∏ (λᵢ + λⱼ)^(−1)
  kScaleFree,     // ∏ (λᵢ + λⱼ)^(−2)
  kFlatAngles,    // The paper's "bad" prior, flat in the hyperspherical angles.
  kFlatDiagonal,  // Flat in the probabilities of the computational basis.
};

class StatePrior {
 public:
  StatePrior(Prior kind, Index dimension)
      : kind_(kind),
        dimension_(dimension),
        spectrum_(dimension),
        weighted_(dimension),
        term_(dimension) {}

  Prior kind() const { return kind_; }
  double determinant_power() const { return kind_ == Prior::kBures ? -0.5 : 0; }

  // Adds the shape's Hermitian slope to `slope`, if one is given.
  double log_shape(const Planar& state, Planar* slope = nullptr) {
    if (kind_ == Prior::kUniform) return 0;
    const double value = kind_ == Prior::kFlatAngles     ? flat_angles(state, slope)
                         : kind_ == Prior::kFlatDiagonal ? flat_diagonal(state, slope)
                                                         : spectral(state, slope);
    return std::isfinite(value) ? value : -kInfinity;
  }

 private:
  double flat_diagonal(const Planar& state, Planar* slope) const {
    const double power = 1.0 - dimension_;
    double sum = 0;
    for (Index i = 0; i < dimension_; ++i) {
      sum += power * std::log(state.real(i, i));
      if (slope) slope->real(i, i) += power / state.real(i, i);
    }
    return sum;
  }

  RHOBAR_HOT double spectral(const Planar& state, Planar* slope) {
    if (!std::isfinite(state.values().sum())) return kNaN;
    const double power = kind_ == Prior::kBures ? -1 : -2;
    spectrum_.compute(state, slope != nullptr);
    const Vector& values = spectrum_.values();
    if (!(values[0] + values[1] > 0)) return kNaN;
    weights_.setZero(dimension_);
    double sum = 0, factors = 1;
    for (Index i = 1; i < dimension_; ++i) {
      double weight = 0;
      for (Index j = 0; j < i; ++j) {
        const double pair = values[i] + values[j], inverse = power / pair;
        weight += inverse;
        weights_[j] += inverse;
        factors *= pair;
        if (factors < 1e-200) sum += std::log(std::exchange(factors, 1));
      }
      weights_[i] = weight;
    }
    if (slope) {
      const Planar& vectors = spectrum_.vectors();
      for (Index j = 0; j < dimension_; ++j) {
        for (Index i = 0; i < dimension_; i += kLanes) {
          lanes_at(&weighted_.real(i, j)) = weights_[j] * lanes_at(&vectors.real(i, j));
          lanes_at(&weighted_.imag(i, j)) = weights_[j] * lanes_at(&vectors.imag(i, j));
        }
      }
      multiply<RightFactor::kAdjoint, Wanted::kAll>(weighted_, vectors, term_);
      slope->values() += term_.values();
    }
    return power * (sum + std::log(factors));
  }

  // 1/√det g, written in the Cholesky factor: its diagonal, the sizes of the entries below, the
  // length of each row from each column on, and the length of all rows from each row on.
  EIGEN_DONT_INLINE double flat_angles(const Planar& state, Planar* slope) const {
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
    if (slope) slope->values() += through_cholesky(factor, factor_slope).values();
    return sum;
  }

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

  Prior kind_;
  Index dimension_;
  HermitianSpectrum spectrum_;
  Planar weighted_, term_;
  Vector weights_;
};

}  // namespace rhobar
