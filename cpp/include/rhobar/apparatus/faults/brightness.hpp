// For a process: a factor on a steady source's rate for each preparation of each party.
#pragma once

#include "rhobar/apparatus/rate_term.hpp"

namespace rhobar {

class Brightness final : public RateTerm {
 public:
  static FaultKind kind() {
    FaultKind own = rate_kind("brightness", /*typical=*/0.03, /*largest=*/0.7);
    own.reach = FaultKind::Reach::kAnalysers;
    return own;
  }

  static Errors errors_in(const Model& model, const Fault&) {
    if (model.inputs() == 0) return Errors::refused("is for the prepared states of a process");
    Errors preparations, errors = errors_by_row(model);
    for (Index k = 0; k < model.inputs(); ++k) preparations.add_by_analyser(model, k, 1);
    if (is_too_large(preparations)) return preparations;
    for (Index k = 0; k < model.inputs(); ++k)
      preparations.add_to_map(contrasts(model.parties[k].measurements()));
    errors.map = Matrix::Zero(errors.count, preparations.map.cols());
    for (const std::vector<Index>& prepared : preparations.channels) {
      for (Index k = 0; k < errors.map.size(); ++k)
        errors.map(k) += preparations.map(prepared[k % errors.count], k / errors.count);
    }
    return errors;
  }

  using RateTerm::RateTerm;
};

inline const bool kBrightnessEnrolled = enrol_fault<Brightness>();

}  // namespace rhobar
