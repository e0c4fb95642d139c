// A factor on each detector's efficiency that depends on its own party's analyser.
#pragma once

#include "rhobar/apparatus/fault_term.hpp"

namespace rhobar {

class Throughput : public FaultTerm {
 public:
  static FaultKind kind() {
    return {.name = "throughput",
            .typical = 0.01,
            .largest = 0.15,
            .reach = FaultKind::Reach::kAnalysers};
  }

  static Errors places_in(const Model& model) {
    Errors errors;
    for (Index k = model.inputs(); k < std::ssize(model.parties); ++k)
      errors.add_by_analyser(model, k, model.parties[k].detectors);
    return errors;
  }

  // What the efficiencies or the rates would absorb is left out. Detectors that are only assumed
  // equal may also differ in every analyser alike, unless that is weighed as a fault of its own.
  static Errors errors_in(const Model& model, const Fault& fault) {
    constexpr double kImbalance = 10;  // Two detectors differ more than one's analysers do.
    Errors errors = places_in(model);
    if (is_too_large(errors)) return errors;
    const bool is_absorbed = model.efficiencies != Efficiencies::kKnown ||
                             model.detectors() == std::ssize(model.detected());
    const bool sees_sum = model.records_loss || model.constant_source;
    for (const Party& party : model.detected()) {
      const Index analysers = party.measurements(), detectors = party.detectors;
      Matrix block = kronecker_product(is_absorbed ? contrasts(analysers) : unit_matrix(analysers),
                                       sees_sum ? unit_matrix(detectors) : contrasts(detectors));
      if (!is_absorbed && !fault.is_weighed && are_assumed_equal(model)) {
        const Matrix alike =
            kronecker_product(Matrix::Constant(analysers, 1, kImbalance), contrasts(detectors));
        block.conservativeResize(Eigen::NoChange, block.cols() + alike.cols());
        std::copy_n(alike.data(), alike.size(), block.data() + block.size() - alike.size());
      }
      errors.add_to_map(block);
    }
    return errors;
  }

  using FaultTerm::FaultTerm;

  Stage stage() const override { return Stage::kEfficiencies; }

  std::vector<Output> outputs(const RowMatrix& draws) const override {
    return percentages(draws, "Throughput above the usual", "port");
  }

 protected:
  static bool are_assumed_equal(const Model& model) {
    for (Index k = 0; k < model.weights.size(); ++k) {
      if (model.weights(k) != model.weights(k % model.settings())) return false;
    }
    return model.efficiencies == Efficiencies::kKnown && model.known_efficiencies.size() == 0;
  }

 private:
  RHOBAR_HOT void distort(const Flow& flow, const LaneTable& felt) const override {
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      for (Index i = 0; i < felt.items(); ++i) flow.table(block, i) *= factor_of(felt(block, i));
    }
  }

  RHOBAR_HOT void pull_back_felt(const Flow& flow, const LaneTable& felt, LaneTable& slope,
                                 LaneTable& by_felt) const override {
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      for (Index i = 0; i < felt.items(); ++i) {
        by_felt(block, i) = slope(block, i) * flow.table(block, i);
        slope(block, i) *= factor_of(felt(block, i));
      }
    }
  }
};

inline const bool kThroughputEnrolled = enrol_fault<Throughput>();

}  // namespace rhobar
