// A fault in one file: a source that is meant to be steady, but is brighter in every other row.
// Once enrolled it is weighed with the library's own faults, and can be named in `imperfections`.
#pragma once

#include "rhobar/apparatus/rate_term.hpp"

namespace rhobar {

class Flicker final : public RateTerm {
 public:
  static FaultKind kind() { return rate_kind("flicker", /*typical=*/0.02, /*largest=*/0.3); }

  // Even and odd rows each have an error, and one unknown moves the two apart.
  static Errors errors_in(const Model& model, const Fault&) {
    Errors errors;
    errors.add(model, /*sets=*/2, /*width=*/1, [](Index row) { return row % 2; });
    errors.map.resize(2, 1);
    errors.map << 1, -1;
    return errors;
  }

  using RateTerm::RateTerm;
};

inline const bool kFlickerEnrolled = enrol_fault<Flicker>();

}  // namespace rhobar
