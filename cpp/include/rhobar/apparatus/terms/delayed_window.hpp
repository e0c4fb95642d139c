// Accidentals that a delayed window has counted. Each unknown is the logarithm of their mean in one
// pattern and setting.
#pragma once

#include "rhobar/apparatus/term.hpp"
#include "rhobar/numeric/elementary.hpp"

namespace rhobar {

class DelayedWindow final : public Term {
 public:
  static bool applies(const Model& model) { return !model.delayed.patterns.empty(); }

  explicit DelayedWindow(const Model& model)
      : patterns_(model.delayed.patterns),
        counts_(model.delayed.counts),
        typical_((counts_.sum() + 0.5) / counts_.size()) {}

  Stage stage() const override { return Stage::kBackground; }

  std::vector<Block> blocks() const override {
    Vector start(counts_.size());
    for (Index i = 0; i < start.size(); ++i)
      start[i] = std::log((counts_(i) + 1) / (1 + 1 / typical_));
    return {{"log_accidentals", {counts_.cols(), counts_.rows()}, Support::kReal, start}};
  }

  RHOBAR_HOT void act(const Flow& flow) const override {
    for_each_register(flow, [&](Index block, Index pattern, Index, const Lanes& means) {
      flow.table(block, pattern) += means;
    });
  }

  RHOBAR_HOT void pull_back(const Flow& flow, LaneTable& slope, double* gradient) const override {
    for_each_register(flow, [&](Index block, Index pattern, Index at, const Lanes& means) {
      const Index rest = counts_.rows() - block * kLanes;
      (Lanes::load_first(rest, gradient + at) + slope(block, pattern) * means)
          .store_first(rest, gradient + at);
    });
  }

  // Exponential about their average, so that many empty windows do not each add half a count.
  double log_prior(const double* values, double* gradient) const override {
    double sum = 0;
    for (Index i = 0; i < counts_.size(); ++i) {
      const double ratio = std::exp(values[i]) / typical_;
      sum += values[i] - ratio;
      gradient[i] += 1 - ratio;
    }
    return sum;
  }

  double log_side_measurement(const double* values, double* gradient) const override {
    double sum = 0;
    for (Index i = 0; i < counts_.size(); ++i)
      sum += log_poisson(counts_(i), values[i], gradient[i]);
    return sum;
  }

  std::optional<Index> setting_of(Index entry) const override { return entry % counts_.rows(); }

 private:
  // Calls visit(block, pattern, place among the unknowns, means).
  template <class Visit>
  void for_each_register(const Flow& flow, Visit visit) const {
    for (Index k = 0; k < counts_.cols(); ++k) {
      for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
        const Index first = block * kLanes, at = k * counts_.rows() + first;
        visit(block, patterns_[k], at,
              bounded_exp(Lanes::load_first(counts_.rows() - first, flow.values + at)));
      }
    }
  }

  std::vector<Index> patterns_;
  Matrix counts_;
  double typical_;
};

inline const bool kDelayedWindowEnrolled = enrol_term<DelayedWindow>();

}  // namespace rhobar
