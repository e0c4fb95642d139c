// The paper's prior: the Hilbert–Schmidt measure itself.
#pragma once

#include "rhobar/state/prior.hpp"

namespace rhobar {

class UniformPrior final : public StatePrior {
 public:
  explicit UniformPrior(const std::vector<Index>& /*dimensions*/) {}
};

inline const bool kUniformEnrolled = enrol_prior<UniformPrior>({.name = "uniform", .knee = 0.6});

}  // namespace rhobar
