// A fault that scales each row's rate. Its one channel is the factor's logarithm.
#pragma once

#include "rhobar/apparatus/fault_term.hpp"

namespace rhobar {

class RateTerm : public FaultTerm {
 public:
  using FaultTerm::FaultTerm;

  Stage stage() const final { return Stage::kPatterns; }

  std::vector<Output> outputs(const RowMatrix& draws) const override {
    return output(draws, "Rate above the usual", "percent", {"setting", settings()},
                  [&](const double* values, double* row) {
                    const LaneTable all = felt(values);
                    for (Index i = 0; i < settings(); ++i) row[i] = percent_of(all.entry(i, 0));
                  });
  }

 protected:
  static FaultKind rate_kind(std::string name, double typical, double largest) {
    return {.name = std::move(name),
            .typical = typical,
            .largest = largest,
            .needs = FaultKind::Needs::kSteadySource,
            .scales_rate = true};
  }

 private:
  RHOBAR_HOT void distort(const Flow& flow, const LaneTable& felt) const final {
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      const Lanes factor = factor_of(felt(block, 0));
      for (Index j = 0; j < flow.table.items(); ++j) flow.table(block, j) *= factor;
    }
  }

  RHOBAR_HOT void pull_back_felt(const Flow& flow, const LaneTable& felt, LaneTable& slope,
                                 LaneTable& by_felt) const final {
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      const Lanes factor = factor_of(felt(block, 0));
      for (Index j = 0; j < slope.items(); ++j) {
        by_felt(block, 0) += slope(block, j) * flow.table(block, j);
        slope(block, j) *= factor;
      }
    }
  }
};

}  // namespace rhobar
