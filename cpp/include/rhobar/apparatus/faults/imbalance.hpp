// A party's detectors are only assumed to be equally efficient, and are not.
#pragma once

#include "rhobar/apparatus/faults/throughput.hpp"

namespace rhobar {

class Imbalance final : public Throughput {
 public:
  static FaultKind kind() {
    return {
        .name = "imbalance", .typical = 0.1, .largest = 1.5, .reach = FaultKind::Reach::kAnalysers};
  }

  static Errors errors_in(const Model& model, const Fault&) {
    if (!are_assumed_equal(model))
      return Errors::refused("is for detectors that are only assumed to be equal");
    Errors errors;
    for (const Party& party : model.detected()) {
      errors.add(model, 1, party.detectors, [](Index) { return 0; });
      errors.add_to_map(contrasts(party.detectors));
    }
    return errors;
  }

  using Throughput::Throughput;

  std::vector<Output> outputs(const RowMatrix& draws) const override {
    return percentages(draws, "Efficiency above its party's mean", "detector");
  }
};

inline const bool kImbalanceEnrolled = enrol_fault<Imbalance>();

}  // namespace rhobar
