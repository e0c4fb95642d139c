// Light in a party's singles that has no partner. It follows the source and the efficiencies.
//
// It is not held positive. Light that is polarised as the party's own state is cannot be told from
// a lossier partner, so the counts fix only a difference from that, which has either sign.
#pragma once

#include "rhobar/apparatus/imperfection_term.hpp"
#include "rhobar/state/packing.hpp"

namespace rhobar {

class UnpairedLight final : public ImperfectionTerm {
 public:
  UnpairedLight(const Model& model, const Imperfection& given) : ImperfectionTerm(model, given) {
    const std::vector<Index> lone = model.lone_patterns();
    Index first_error = 0, first_item = 0;
    for (const Party& party : model.parties) {
      const Index entries = party.effects[0].size();
      for (Index i = 0; i < party.detectors; ++i) {
        detectors_.push_back(
            {lone[detectors_.size()], first_item + i * entries, first_error, entries});
      }
      for (Index k = 0; k < entries; ++k) {
        const PackedPart part = packed_part(k, party.dimension());
        copies_.push_back(part.row == part.column ? 1 : 2);
      }
      first_error += entries;
      first_item += party.outcomes * entries;
    }
  }

  Stage stage() const override { return Stage::kPatterns; }
  bool tells_repeats_apart() const override { return false; }

  RHOBAR_HOT void act(const Flow& flow) const override {
    const Vector light = errors(flow.values);
    const LaneTable &effects = flow.tables.finished(Stage::kEffects),
                    &efficiencies = flow.tables.finished(Stage::kEfficiencies);
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      for (Index i = 0; i < std::ssize(detectors_); ++i) {
        const auto [pattern, item, error, entries] = detectors_[i];
        Lanes arriving = 0;
        for (Index k = 0; k < entries; ++k)
          arriving += copies_[error + k] * light[error + k] * effects(block, item + k);
        flow.table(block, pattern) += efficiencies(block, i) * arriving;
      }
    }
  }

  RHOBAR_HOT void pull_back(const Flow& flow, LaneTable& slope, double* gradient) const override {
    const Vector light = errors(flow.values);
    const LaneTable &effects = flow.tables.finished(Stage::kEffects),
                    &efficiencies = flow.tables.finished(Stage::kEfficiencies);
    LaneTable &by_effect = flow.tables.slope(Stage::kEffects),
              &by_efficiency = flow.tables.slope(Stage::kEfficiencies);
    Vector by_error = no_errors();
    for (Index i = 0; i < std::ssize(detectors_); ++i) {
      const auto [pattern, item, error, entries] = detectors_[i];
      for (Index k = 0; k < entries; ++k) {
        const double factor = copies_[error + k] * light[error + k];
        Lanes sum = 0;
        for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
          const Lanes by_arriving = slope(block, pattern) * efficiencies(block, i);
          sum += by_arriving * effects(block, item + k);
          by_effect(block, item + k) += factor * by_arriving;
          by_efficiency(block, i) += factor * slope(block, pattern) * effects(block, item + k);
        }
        by_error[error + k] += copies_[error + k] * sum.sum();
      }
    }
    add_gradient(by_error, gradient);
  }

 private:
  struct Detector {
    Index pattern, first_item, first_error, entries;
  };

  std::vector<Detector> detectors_;
  std::vector<double> copies_;  // How often each packed entry stands in its matrix.
};

inline const bool kUnpairedEnrolled = enrol_imperfection<UnpairedLight, Flaw::kUnpaired>();

}  // namespace rhobar
