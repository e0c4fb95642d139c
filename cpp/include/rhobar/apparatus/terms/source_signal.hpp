// The logarithm of the counts that the source is expected to give, in each setting or in all.
// It is not enrolled: the apparatus adds it wherever the rate cannot be integrated out.
#pragma once

#include "rhobar/apparatus/term.hpp"
#include "rhobar/numeric/elementary.hpp"

namespace rhobar {

class SourceSignal final : public Term {
 public:
  explicit SourceSignal(const Model& model)
      : settings_(model.settings()),
        constant_(model.constant_source),
        flat_pair_prior_(model.flat_pair_prior),
        start_(segment(model.totals(), 0, constant_ ? 1 : settings_)) {
    for (Index i = 0; i < start_.size(); ++i) start_[i] = std::log(start_[i] + 1);
  }

  Stage stage() const override { return Stage::kSignal; }
  bool tells_repeats_apart() const override { return !constant_; }

  std::vector<Block> blocks() const override {
    return {{"log_signal", {start_.size()}, Support::kReal, start_}};
  }

  RHOBAR_HOT void act(const Flow& flow) const override {
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      flow.table(block, 0) *= signal(flow.values, block);
    }
  }

  RHOBAR_HOT void pull_back(const Flow& flow, LaneTable& slope, double* gradient) const override {
    for (Index block = flow.rows.first; block < flow.rows.last; ++block) {
      const Lanes by_log = slope(block, 0) * flow.table(block, 0);
      slope(block, 0) *= signal(flow.values, block);
      if (constant_) {
        *gradient += by_log.sum();
        continue;
      }
      const Index first = block * kLanes, rest = settings_ - first;
      (Lanes::load_first(rest, gradient + first) + by_log).store_first(rest, gradient + first);
    }
  }

  // A background can explain every count, which makes 1/rate improper at zero. So the
  // scale-invariant prior levels off below one expected count.
  double log_prior(const double* values, double* gradient) const override {
    double sum = 0;
    for (Index i = 0; i < start_.size(); ++i) {
      const double share = flat_pair_prior_ ? 0 : logistic(values[i]);
      sum += flat_pair_prior_ ? values[i] : std::log(share);
      gradient[i] += 1 - share;
    }
    return sum;
  }

  std::optional<Index> setting_of(Index entry) const override {
    return constant_ ? std::nullopt : std::optional(entry);
  }

 private:
  Lanes signal(const double* values, Index block) const {
    const Index first = block * kLanes;
    return bounded_exp(constant_ ? *values : Lanes::load_first(settings_ - first, values + first));
  }

  Index settings_;
  bool constant_, flat_pair_prior_;
  Vector start_;
};

}  // namespace rhobar
