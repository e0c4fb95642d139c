// A term on the effects: analysers that keep only a share of each coherence.
#pragma once

#include "rhobar/apparatus/term.hpp"
#include "rhobar/state/packing.hpp"

namespace rhobar {

class Blur final : public Term {
 public:
  static inline bool wanted = false;

  static bool applies(const Model&) { return wanted; }

  explicit Blur(const Model& model) : settings_(model.settings()) {
    Index item = 0;
    for (const Party& party : model.parties) {
      for (Index k = 0; k < party.outcomes * party.effects[0].size(); ++k, ++item) {
        const PackedPart part = packed_part(k % party.effects[0].size(), party.dimension());
        if (part.row != part.column) coherences_.push_back(item);
      }
    }
  }

  Stage stage() const override { return Stage::kEffects; }

  std::vector<Block> blocks() const override {
    return {{"visibility", {}, Support::kUnitInterval, Vector::Constant(1, 0.7)}};
  }

  void act(const Flow& flow) const override {
    for (Index row = 0; row < settings_; ++row) {
      for (const Index item : coherences_) flow.table.entry(row, item) *= *flow.values;
    }
  }

  void pull_back(const Flow& flow, LaneTable& slope, double* gradient) const override {
    for (Index row = 0; row < settings_; ++row) {
      for (const Index item : coherences_) {
        *gradient += slope.entry(row, item) * flow.before.entry(row, item);
        slope.entry(row, item) *= *flow.values;
      }
    }
  }

 private:
  Index settings_;
  std::vector<Index> coherences_;
};

inline const bool kBlurEnrolled = enrol_term<Blur>();

}  // namespace rhobar
