// The family det(ρ)^a ∏ (λᵢ + λⱼ)^b over i < j, which depends on the eigenvalues alone.
#pragma once

#include <utility>

#include "rhobar/numeric/spectrum.hpp"
#include "rhobar/state/prior.hpp"

namespace rhobar {

class SpectralPrior : public StatePrior {
 public:
  struct Powers {
    double determinant, pairs;
  };

  SpectralPrior(const std::vector<Index>& dimensions, Powers powers)
      : powers_(powers),
        dimension_(product_of(dimensions)),
        spectrum_(dimension_),
        weighted_(dimension_),
        term_(dimension_),
        weights_(dimension_) {}

  double determinant_power() const override { return powers_.determinant; }

  RHOBAR_HOT double log_shape(const Planar& state, Planar* slope) override {
    if (!std::isfinite(dot(state.values(), state.values()))) return kNaN;
    spectrum_.compute(state, slope != nullptr);
    const Vector& values = spectrum_.values();
    if (!(values[0] + values[1] > 0)) return kNaN;
    weights_[0] = 0;
    double sum = 0, factors = 1;
    for (Index i = 1; i < dimension_; ++i) {
      double weight = 0;
      for (Index j = 0; j < i; ++j) {
        const double pair = values[i] + values[j], inverse = powers_.pairs / pair;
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
      *slope += term_;
    }
    return powers_.pairs * (sum + std::log(factors));
  }

 private:
  Powers powers_;
  Index dimension_;
  HermitianSpectrum spectrum_;
  Planar weighted_, term_;
  Vector weights_;
};

}  // namespace rhobar
