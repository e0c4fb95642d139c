// Backgrounds that a run with the source blocked has measured. Each unknown is the logarithm of a
// pattern's mean count in that run.
#pragma once

#include "rhobar/apparatus/term.hpp"

namespace rhobar {

class DarkCounts final : public Term {
 public:
  static bool applies(const Model& model) { return !model.dark.patterns.empty(); }

  explicit DarkCounts(const Model& model)
      : patterns_(model.dark.patterns),
        counts_(model.dark.counts),
        exposure_(model.dark.exposure),
        seconds_(model.dark.seconds),
        lone_(lone_entries(model)) {}

  Stage stage() const override { return Stage::kBackground; }
  bool tells_repeats_apart() const override { return false; }

  std::vector<Block> blocks() const override {
    Vector start(counts_.size());
    for (Index k = 0; k < start.size(); ++k) start[k] = std::log(counts_[k] + 0.5);
    return {{"log_dark_counts", {start.size()}, Support::kReal, start}};
  }

  RHOBAR_HOT void act(const Flow& flow) const override {
    for (Index k = 0; k < counts_.size(); ++k) {
      const double mean = std::exp(flow.values[k]);
      for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
        flow.table(block, patterns_[k]) += mean * exposure_(block, k);
      }
    }
  }

  RHOBAR_HOT void pull_back(const Flow& flow, LaneTable& slope, double* gradient) const override {
    for (Index k = 0; k < counts_.size(); ++k) {
      Lanes sum = 0;
      for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
        sum += slope(block, patterns_[k]) * exposure_(block, k);
      }
      gradient[k] += std::exp(flow.values[k]) * sum.sum();
    }
  }

  // Jeffreys's.
  double log_prior(const double* values, double* gradient) const override {
    double sum = 0;
    for (Index k = 0; k < counts_.size(); ++k) {
      sum += 0.5 * values[k];
      gradient[k] += 0.5;
    }
    return sum;
  }

  double log_side_measurement(const double* values, double* gradient) const override {
    double sum = 0;
    for (Index k = 0; k < counts_.size(); ++k)
      sum += log_poisson(counts_[k], values[k], gradient[k]);
    return sum;
  }

  std::vector<Output> outputs(const RowMatrix& draws) const override {
    if (lone_.empty()) return {};
    RowMatrix rates(draws.rows(), std::ssize(lone_));
    for (Index draw = 0; draw < rates.rows(); ++draw) {
      for (Index i = 0; i < rates.cols(); ++i) {
        rates(draw, i) = std::exp(draws(draw, lone_[i])) / seconds_;
      }
    }
    return {{"dark_rates", "Dark rates", "per second", {{"detector", rates.cols()}}, rates}};
  }

 private:
  // The unknown of each detector firing alone, or none unless the run measured them all.
  static std::vector<Index> lone_entries(const Model& model) {
    if (!model.records_loss && model.detected().size() > 1) return {};
    const std::vector<Index>& measured = model.dark.patterns;
    std::vector<Index> entries;
    for (const Index alone : model.lone_patterns()) {
      entries.push_back(std::find(measured.begin(), measured.end(), alone) - measured.begin());
      if (entries.back() == std::ssize(measured)) return {};
    }
    return entries;
  }

  std::vector<Index> patterns_;
  Vector counts_;
  LaneTable exposure_;
  double seconds_;
  std::vector<Index> lone_;
};

inline const bool kDarkCountsEnrolled = enrol_term<DarkCounts>();

}  // namespace rhobar
