// The prior that prefers no size of impurity: it divides the uniform measure's ∏ (λᵢ − λⱼ)² by a
// factor of the same degree.
#pragma once

#include "rhobar/state/priors/spectral.hpp"

namespace rhobar {

class ScaleFreePrior final : public SpectralPrior {
 public:
  explicit ScaleFreePrior(const std::vector<Index>& dimensions)
      : SpectralPrior(dimensions, {.determinant = 0, .pairs = -2}) {}
};

inline const bool kScaleFreeEnrolled = enrol_prior<ScaleFreePrior>({.name = "scale-free"});

}  // namespace rhobar
