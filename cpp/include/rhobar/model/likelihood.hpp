// The one likelihood: ρ → Born probabilities → patterns → counts, with analytic slopes.
// An instance holds buffers, so each thread needs its own copy; the tables are shared.
#pragma once

#include "rhobar/model/born.hpp"
#include "rhobar/model/counting.hpp"
#include "rhobar/model/detection.hpp"

namespace rhobar {

class Likelihood {
 public:
  explicit Likelihood(const Model& model)
      : apparatus_((model.validate(), model)),
        born_(model),
        detection_(model, apparatus_),
        counting_(model, apparatus_),
        all_{0, round_up(model.settings(), kLanes) / kLanes},
        constant_source_(model.constant_source),
        outcomes_(model.settings(), model.outcomes()),
        pattern_slopes_(model.settings(), model.patterns()),
        state_slope_(model.dimension()),
        apparatus_slope_(apparatus_.size()) {
    if (detection_.acts()) outcome_slopes_ = outcomes_;
  }

  const Apparatus& apparatus() const { return apparatus_; }
  const Detection& detection() const { return detection_; }
  const Counting& counting() const { return counting_; }
  const LaneTable& patterns() const {
    return detection_.acts() ? detection_.patterns() : outcomes_;
  }

  // Reads the lower triangle.
  RHOBAR_HOT void set_state(const Planar& state) { born_.apply(state, outcomes_); }

  RHOBAR_HOT void set_apparatus(const Vector& values) {
    values_ = values;
    detection_.set_efficiencies(values);
    counting_.set_apparatus(values);
  }

  double value() { return forward<false>(all_); }

  // Changes one entry of the apparatus, and returns the value less terms that it does not touch.
  double move_entry(Index entry, double to) {
    values_[entry] = to;
    if (entry < apparatus_.first_signal()) {
      detection_.set_efficiency(entry, to);
    } else {
      counting_.set_apparatus(values_);
    }
    Index setting = -1;
    if (entry < apparatus_.first_signal()) {
      if (apparatus_.groups() > 1) setting = entry % apparatus_.groups();
    } else if (entry < apparatus_.first_dark()) {
      setting = entry - apparatus_.first_signal();
    }
    if (setting < 0 || constant_source_) return value();
    return forward<false>({setting / kLanes, setting / kLanes + 1});
  }

  // Also fills state_slope() and apparatus_slope(), which callers may add to.
  RHOBAR_HOT double value_and_slopes() {
    const double result = forward<true>(all_);
    if (!detection_.acts()) {
      born_.pull_back(pattern_slopes_, state_slope_);
    } else {
      for (Index block = 0; block < all_.last; ++block) {
        detection_.pull_back(outcomes_, pattern_slopes_, block, outcome_slopes_);
      }
      detection_.write_gradient(apparatus_slope_);
      born_.pull_back(outcome_slopes_, state_slope_);
    }
    return result + apparatus_.log_side_measurements(values_, &apparatus_slope_);
  }

  // The Hermitian G with d(value) = Tr(G dρ).
  Planar& state_slope() { return state_slope_; }
  Vector& apparatus_slope() { return apparatus_slope_; }

 private:
  template <bool kSlopes>
  RHOBAR_HOT double forward(Blocks blocks) {
    for (Index block = blocks.first; detection_.acts() && block < blocks.last; ++block) {
      detection_.apply(outcomes_, block);
    }
    const double result =
        counting_.evaluate<kSlopes>(patterns(), blocks, pattern_slopes_, apparatus_slope_);
    return kSlopes ? result : result + apparatus_.log_side_measurements(values_, nullptr);
  }

  Apparatus apparatus_;
  Born born_;
  Detection detection_;
  Counting counting_;
  Blocks all_;
  bool constant_source_;
  LaneTable outcomes_, outcome_slopes_, pattern_slopes_;
  Planar state_slope_;
  Vector values_, apparatus_slope_;
};

}  // namespace rhobar
