// A factor on each setting's coincidences, of every order, that leaves its singles as they are.
#pragma once

#include "rhobar/apparatus/fault_term.hpp"

namespace rhobar {

class Pairing final : public FaultTerm {
 public:
  static FaultKind kind() {
    return {
        .name = "pairing", .typical = 0.01, .largest = 0.15, .needs = FaultKind::Needs::kSingles};
  }

  static Errors errors_in(const Model& model, const Fault&) { return errors_by_row(model); }

  explicit Pairing(const FaultPlan& plan) : FaultTerm(plan) {
    const std::vector<Index> lone = plan.model.lone_patterns();
    for (Index pattern = 0; pattern < plan.model.patterns(); ++pattern) {
      Coincidence found{pattern, {}};
      Index stride = plan.model.patterns(), first = 0;
      for (const Party& party : plan.model.parties) {
        stride /= party.detectors + 1;
        const Index result = pattern / stride % (party.detectors + 1);
        if (result < party.detectors) found.lone.push_back(lone[first + result]);
        first += party.detectors;
      }
      if (found.lone.size() > 1) coincidences_.push_back(found);
    }
  }

  Stage stage() const override { return Stage::kPatterns; }

  std::vector<Output> outputs(const RowMatrix& draws) const override {
    return percentages(draws, "Excess of coincidences", "setting");
  }

 private:
  struct Coincidence {
    Index pattern;
    std::vector<Index> lone;  // The patterns in which one of its detectors fires alone.
  };

  // The clicks of each added coincidence are no longer lone ones, and "all lost" keeps the sum.
  RHOBAR_HOT void distort(const Flow& flow, const LaneTable& felt) const override {
    const Index lost = flow.table.items() - 1;
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      const Lanes excess = factor_of(felt(block, 0)) - 1;
      for (const auto& [pattern, lone] : coincidences_) {
        const Lanes added = excess * flow.before(block, pattern);
        flow.table(block, pattern) += added;
        for (const Index each : lone) flow.table(block, each) -= added;
        flow.table(block, lost) += (lone.size() - 1.0) * added;
      }
    }
  }

  RHOBAR_HOT void pull_back_felt(const Flow& flow, const LaneTable& felt, LaneTable& slope,
                                 LaneTable& by_felt) const override {
    const Index lost = slope.items() - 1;
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      const Lanes factor = factor_of(felt(block, 0));
      for (const auto& [pattern, lone] : coincidences_) {
        Lanes by_added = slope(block, pattern) + (lone.size() - 1.0) * slope(block, lost);
        for (const Index each : lone) by_added -= slope(block, each);
        slope(block, pattern) += (factor - 1) * by_added;
        by_felt(block, 0) += by_added * factor * flow.before(block, pattern);
      }
    }
  }

  std::vector<Coincidence> coincidences_;
};

inline const bool kPairingEnrolled = enrol_fault<Pairing>();

}  // namespace rhobar
