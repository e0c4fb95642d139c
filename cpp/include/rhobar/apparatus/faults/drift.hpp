// The rate of a source that is taken as steady differs from one row to the next, at random.
#pragma once

#include "rhobar/apparatus/rate_term.hpp"

namespace rhobar {

class Drift final : public RateTerm {
 public:
  static FaultKind kind() { return rate_kind("drift", /*typical=*/0.015, /*largest=*/0.2); }
  static Errors errors_in(const Model& model, const Fault&) { return errors_by_row(model); }

  using RateTerm::RateTerm;
};

inline const bool kDriftEnrolled = enrol_fault<Drift>();

}  // namespace rhobar
