// The Bures measure.
#pragma once

#include "rhobar/state/priors/spectral.hpp"

namespace rhobar {

class BuresPrior final : public SpectralPrior {
 public:
  explicit BuresPrior(const std::vector<Index>& dimensions)
      : SpectralPrior(dimensions, {.determinant = -0.5, .pairs = -1}) {}
};

inline const bool kBuresEnrolled = enrol_prior<BuresPrior>({.name = "bures"});

}  // namespace rhobar
