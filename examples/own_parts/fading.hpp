// An effect in one file: a source that is meant to be steady, but fades from the first row to the
// last.
#pragma once

#include "rhobar/apparatus/term.hpp"

namespace rhobar {

class Fading final : public Term {
 public:
  static bool applies(const Model& model) { return model.constant_source && model.settings() > 1; }

  explicit Fading(const Model& model) : settings_(model.settings()) {}

  Stage stage() const override { return Stage::kPatterns; }

  // The share that is gone by the last row. Its prior is flat, as log_prior is not overridden.
  std::vector<Block> blocks() const override {
    return {{"fading", {}, Support::kUnitInterval, Vector::Constant(1, 0.1)}};
  }

  void act(const Flow& flow) const override {
    for (Index row = 0; row < settings_; ++row) {
      for (Index j = 0; j < flow.table.items(); ++j) {
        flow.table.entry(row, j) *= light(row, *flow.values);
      }
    }
  }

  void pull_back(const Flow& flow, LaneTable& slope, double* gradient) const override {
    for (Index row = 0; row < settings_; ++row) {
      for (Index j = 0; j < slope.items(); ++j) {
        *gradient -= slope.entry(row, j) * flow.before.entry(row, j) * elapsed(row);
        slope.entry(row, j) *= light(row, *flow.values);
      }
    }
  }

  std::vector<Output> outputs(const RowMatrix& draws) const override {
    RowMatrix by_row(draws.rows(), settings_);
    for (Index draw = 0; draw < draws.rows(); ++draw) {
      for (Index row = 0; row < settings_; ++row) by_row(draw, row) = light(row, draws(draw, 0));
    }
    return {{"fading", "Fading", "of the light is gone by the last row", {}, draws},
            {"light", "Light", "of the first row's", {{"setting", settings_}}, by_row}};
  }

 private:
  double elapsed(Index row) const { return row / (settings_ - 1.0); }
  double light(Index row, double fading) const { return 1 - fading * elapsed(row); }

  Index settings_;
};

inline const bool kFadingEnrolled = enrol_term<Fading>();

}  // namespace rhobar
