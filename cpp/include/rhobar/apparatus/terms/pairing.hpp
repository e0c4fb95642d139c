// A factor on each setting's coincidences, of every order, that leaves its singles as they are.
#pragma once

#include "rhobar/apparatus/imperfection_term.hpp"

namespace rhobar {

class Pairing final : public ImperfectionTerm {
 public:
  Pairing(const Model& model, const Imperfection& given) : ImperfectionTerm(model, given) {
    const std::vector<Index> lone = model.lone_patterns();
    for (Index pattern = 0; pattern < model.patterns(); ++pattern) {
      Coincidence found{pattern, {}};
      Index stride = model.patterns(), first = 0;
      for (const Party& party : model.parties) {
        stride /= party.detectors + 1;
        const Index result = pattern / stride % (party.detectors + 1);
        if (result < party.detectors) found.lone.push_back(lone[first + result]);
        first += party.detectors;
      }
      if (found.lone.size() > 1) coincidences_.push_back(found);
    }
  }

  Stage stage() const override { return Stage::kPatterns; }

  // The clicks of each added coincidence are no longer lone ones, and "all lost" keeps the sum.
  RHOBAR_HOT void act(const Flow& flow) const override {
    const Vector all = factors(flow.values);
    const Index lost = flow.table.items() - 1;
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      const Lanes excess = lanes_at(all.data() + block * kLanes) - 1;
      for (const auto& [pattern, lone] : coincidences_) {
        const Lanes added = excess * flow.before(block, pattern);
        flow.table(block, pattern) += added;
        for (const Index each : lone) flow.table(block, each) -= added;
        flow.table(block, lost) += (lone.size() - 1.0) * added;
      }
    }
  }

  RHOBAR_HOT void pull_back(const Flow& flow, LaneTable& slope, double* gradient) const override {
    const Vector all = factors(flow.values);
    const Index lost = slope.items() - 1;
    Vector by_error = no_errors();
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      const Lanes factor = lanes_at(all.data() + block * kLanes);
      for (const auto& [pattern, lone] : coincidences_) {
        Lanes by_added = slope(block, pattern) + (lone.size() - 1.0) * slope(block, lost);
        for (const Index each : lone) by_added -= slope(block, each);
        slope(block, pattern) += (factor - 1) * by_added;
        lanes_at(&by_error[block * kLanes]) += by_added * factor * flow.before(block, pattern);
      }
    }
    add_gradient(by_error, gradient);
  }

  std::vector<Output> outputs(const RowMatrix& draws) const override {
    return {percentages(draws, "Excess of coincidences", "setting")};
  }

 private:
  struct Coincidence {
    Index pattern;
    std::vector<Index> lone;  // The patterns in which one of its detectors fires alone.
  };

  std::vector<Coincidence> coincidences_;
};

inline const bool kPairingEnrolled = enrol_imperfection<Pairing, Flaw::kPairing>();

}  // namespace rhobar
