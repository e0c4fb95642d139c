// A factor on each detector's efficiency that depends on its own party's analyser.
#pragma once

#include "rhobar/apparatus/imperfection_term.hpp"

namespace rhobar {

class Throughput final : public ImperfectionTerm {
 public:
  Throughput(const Model& model, const Imperfection& given) : ImperfectionTerm(model, given) {
    for (Index k = 0, first = 0; k < std::ssize(model.parties); ++k) {
      const Party& party = model.parties[k];
      for (Index i = 0; i < party.detectors; ++i)
        detectors_.emplace_back(model, k, first + i, party.detectors);
      first += party.measurements() * party.detectors;
    }
  }

  Stage stage() const override { return Stage::kEfficiencies; }
  bool tells_repeats_apart() const override { return false; }

  RHOBAR_HOT void act(const Flow& flow) const override {
    const Vector all = factors(flow.values);
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      for (Index i = 0; i < flow.table.items(); ++i)
        flow.table(block, i) *= detectors_[i].gather(all, block, 0);
    }
  }

  RHOBAR_HOT void pull_back(const Flow& flow, LaneTable& slope, double* gradient) const override {
    const Vector all = factors(flow.values);
    Vector by_error = no_errors();
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      for (Index i = 0; i < slope.items(); ++i) {
        detectors_[i].add(slope(block, i) * flow.table(block, i), block, 0, by_error);
        slope(block, i) *= detectors_[i].gather(all, block, 0);
      }
    }
    add_gradient(by_error, gradient);
  }

  std::vector<Output> outputs(const RowMatrix& draws) const override {
    return {percentages(draws, "Throughput above the usual", "port")};
  }

 private:
  std::vector<AnalyserPlaces> detectors_;
};

inline const bool kThroughputEnrolled = enrol_imperfection<Throughput, Flaw::kThroughput>();

}  // namespace rhobar
