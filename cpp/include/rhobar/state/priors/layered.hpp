// The layered prior, which state/layered/ defines. Its density in ρ has no closed form, so it is
// sampled in a chart of its own.
#pragma once

#include "rhobar/state/prior.hpp"

namespace rhobar {

class LayeredPrior final : public StatePrior {
 public:
  explicit LayeredPrior(const std::vector<Index>& /*dimensions*/) {}
};

inline const bool kLayeredEnrolled =
    enrol_prior<LayeredPrior>({.name = "layered", .is_layered = true});

}  // namespace rhobar
