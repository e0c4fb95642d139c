// The rate of a source that is taken as steady makes a random walk in the order of the rows.
#pragma once

#include "rhobar/apparatus/rate_term.hpp"

namespace rhobar {

class RateWander final : public RateTerm {
 public:
  static FaultKind kind() { return rate_kind("rate_wander", /*typical=*/0.02, /*largest=*/0.3); }

  static Errors errors_in(const Model& model, const Fault&) {
    const Walk walk(model, /*most_modes=*/72);
    Errors errors;
    errors.add(model, walk.steps(), 1, walk);
    errors.map = walk.modes();
    return errors;
  }

  using RateTerm::RateTerm;
};

inline const bool kRateWanderEnrolled = enrol_fault<RateWander>();

}  // namespace rhobar
