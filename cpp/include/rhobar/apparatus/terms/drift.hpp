// A factor on each setting's rate, for a source that is taken as constant.
#pragma once

#include "rhobar/apparatus/imperfection_term.hpp"

namespace rhobar {

class Drift final : public ImperfectionTerm {
 public:
  using ImperfectionTerm::ImperfectionTerm;

  Stage stage() const override { return Stage::kPatterns; }

  RHOBAR_HOT void act(const Flow& flow) const override {
    const Vector all = factors(flow.values);
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      for (Index j = 0; j < flow.table.items(); ++j)
        flow.table(block, j) *= lanes_at(all.data() + block * kLanes);
    }
  }

  RHOBAR_HOT void pull_back(const Flow& flow, LaneTable& slope, double* gradient) const override {
    const Vector all = factors(flow.values);
    Vector by_error = no_errors();
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      for (Index j = 0; j < slope.items(); ++j) {
        lanes_at(&by_error[block * kLanes]) += slope(block, j) * flow.table(block, j);
        slope(block, j) *= lanes_at(all.data() + block * kLanes);
      }
    }
    add_gradient(by_error, gradient);
  }

  std::vector<Output> outputs(const RowMatrix& draws) const override {
    return {percentages(draws, "Drift of the source", "setting")};
  }
};

inline const bool kDriftEnrolled = enrol_imperfection<Drift, Flaw::kDrift>();

}  // namespace rhobar
