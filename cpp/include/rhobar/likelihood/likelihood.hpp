// The one likelihood: effects → Born → detection → mean counts → noise, with analytic slopes. The
// apparatus's terms act on the tables between these steps.
// An instance holds buffers, so each thread needs its own copy; what is constant is shared.
#pragma once

#include "rhobar/apparatus/apparatus.hpp"
#include "rhobar/likelihood/born.hpp"
#include "rhobar/likelihood/counting.hpp"
#include "rhobar/likelihood/detection.hpp"

namespace rhobar {

class Likelihood {
 public:
  // The model must be valid.
  explicit Likelihood(const Model& model)
      : apparatus_(std::make_shared<const Apparatus>(model)),
        born_(model, changes(Stage::kEffects)),
        counting_(model, changes(Stage::kScatter)  ? Counting::Means::kScattered
                         : changes(Stage::kSignal) ? Counting::Means::kPoisson
                                                   : Counting::Means::kRateIntegratedOut),
        all_(Rows::all(model.settings())),
        constant_source_(model.constant_source),
        may_be_negative_(model.has_faults()),
        state_slope_(model.dimension()),
        unused_slope_(apparatus_->layout().start()) {
    if (model.records_loss || changes(Stage::kEfficiencies)) {
      detection_.emplace(model);
      outcome_slopes_ = detection_->outcomes();
    }
    open_tables(model);
  }

  const Apparatus& apparatus() const { return *apparatus_; }
  const Tables& tables() const { return tables_; }

  // Reads the lower triangle of `state`. The apparatus's unknowns must stay where `values` points.
  RHOBAR_HOT void set(const Planar& state, const double* values) {
    values_ = values;
    side_value_.reset();
    for (const Stage stage : kSettled) apparatus_->act(stage, values, all_, tables_);
    set_state(state);
  }

  // The unknowns stay as they were set.
  RHOBAR_HOT void set_state(const Planar& state) { born_.apply(state, tables_, born_table()); }

  double value() { return forward<false>(all_) + side_value(); }

  // After one unknown has changed: the value less terms that it does not touch.
  RHOBAR_HOT double value_after(Index entry) {
    side_value_.reset();
    const auto [stage, rows] = apparatus_->scope_of(entry);
    if (stage != Stage::kOutcomes && stage != Stage::kPatterns)
      apparatus_->act(stage, values_, rows, tables_);
    if (stage == Stage::kEffects) born_.follow_effects(tables_, rows, born_table());
    return forward<false>(constant_source_ ? all_ : rows) + side_value();
  }

  // Also adds to the gradient in the apparatus's unknowns, and writes state_slope().
  RHOBAR_HOT double value_and_slopes(double* gradient) {
    // A term may have left a slope on a pattern that is not recorded.
    if (changes(Stage::kPatterns)) tables_.slope(Stage::kPatterns).set_zero();
    const double result =
        forward<true>(all_) + apparatus_->log_side_measurements(values_, gradient);
    pull_back({gradient});
    return result;
  }

  // In place of `value`, for a caller that wants only the tables. The state need not be positive.
  void detect() { detect(all_); }
  LaneTable& slope(Stage stage) { return tables_.slope(stage); }

  // From the slopes of the patterns and every later stage. Adds to `gradient`, and writes
  // state_slope().
  RHOBAR_HOT void pull_back(Gradient gradient) {
    tables_.slope(Stage::kEffects).set_zero();
    tables_.slope(Stage::kEfficiencies).set_zero();
    apparatus_->pull_back(Stage::kPatterns, values_, tables_, gradient);
    const LaneTable& pattern_slopes = tables_.slope(Stage::kPatterns);
    for (Index block = 0; detection_ && block < all_.last; ++block) {
      detection_->pull_back(tables_.finished(Stage::kEfficiencies), pattern_slopes, block,
                            outcome_slopes_, tables_.slope(Stage::kEfficiencies));
    }
    const LaneTable* by_born = detection_ ? &outcome_slopes_ : &pattern_slopes;
    if (changes(Stage::kOutcomes)) {
      tables_.slope(Stage::kOutcomes).copy(*by_born, all_);
      apparatus_->pull_back(Stage::kOutcomes, values_, tables_, gradient);
      by_born = &tables_.slope(Stage::kOutcomes);
    }
    born_.pull_back(*by_born, tables_, state_slope_);
    for (const Stage stage : kSettled) apparatus_->pull_back(stage, values_, tables_, gradient);
  }

  // The Hermitian G with d(value) = Tr(G dρ). Callers may change it.
  Planar& state_slope() { return state_slope_; }

 private:
  // The stages that the unknowns settle without ρ.
  static constexpr Stage kSettled[] = {Stage::kEffects, Stage::kEfficiencies, Stage::kSignal,
                                       Stage::kBackground, Stage::kScatter};

  bool changes(Stage stage) const { return apparatus_->changes(stage); }

  LaneTable& outcomes() {
    return detection_ ? detection_->outcomes() : tables_.initial(Stage::kPatterns);
  }

  LaneTable& born_table() {
    return changes(Stage::kOutcomes) ? tables_.initial(Stage::kOutcomes) : outcomes();
  }

  void open_tables(const Model& model) {
    const Index settings = model.settings();
    const auto open = [&](Stage stage, LaneTable initial) {
      tables_.open(stage, std::move(initial), std::ssize(apparatus_->terms(stage)), settings);
    };
    if (changes(Stage::kEffects) || changes(Stage::kPatterns)) {
      open(Stage::kEffects, packed_effects(model));
    }
    if (changes(Stage::kOutcomes)) open(Stage::kOutcomes, LaneTable(settings, model.outcomes()));
    if (detection_ || changes(Stage::kPatterns)) {
      const bool known = model.records_loss && model.efficiencies == Efficiencies::kKnown;
      open(Stage::kEfficiencies, known ? LaneTable(model.known_efficiencies, 1)
                                       : LaneTable(settings, model.detectors(), 1));
    }
    open(Stage::kPatterns, LaneTable(settings, model.patterns()));
    if (!changes(Stage::kSignal)) return;
    open(Stage::kSignal, LaneTable(settings, 1, 1));
    open(Stage::kBackground, model.background.size() > 0 ? LaneTable(model.background)
                                                         : LaneTable(settings, model.patterns()));
    if (changes(Stage::kScatter)) open(Stage::kScatter, LaneTable(settings, 1));
  }

  // Kept while only the state moves.
  double side_value() {
    if (!side_value_)
      side_value_ = apparatus_->log_side_measurements(values_, unused_slope_.data());
    return *side_value_;
  }

  RHOBAR_HOT void detect(Rows rows) {
    if (changes(Stage::kOutcomes)) {
      apparatus_->act(Stage::kOutcomes, values_, rows, tables_);
      outcomes().copy(tables_.finished(Stage::kOutcomes), rows);
    }
    for (Index block = rows.first; detection_ && block < rows.last; ++block) {
      detection_->apply(tables_.finished(Stage::kEfficiencies), block,
                        tables_.initial(Stage::kPatterns));
    }
    apparatus_->act(Stage::kPatterns, values_, rows, tables_);
  }

  template <bool kSlopes>
  RHOBAR_HOT double forward(Rows rows) {
    detect(rows);
    if (!may_be_negative_) return counting_.evaluate<kSlopes>(tables_, rows);
    // A fault can take a probability below zero, which an empty count must not reward.
    constexpr double kFloor = -1e-15;
    LaneTable& patterns =
        tables_.after(Stage::kPatterns, std::ssize(apparatus_->terms(Stage::kPatterns)));
    double *given = patterns.data(), *slopes = tables_.slope(Stage::kPatterns).data();
    Lanes least = 0;
    for (Index i = 0; i < patterns.size(); i += kLanes) {
      least = least.min(lanes_at(given + i) - kFloor);
      lanes_at(given + i) = lanes_at(given + i).max(kFloor);
    }
    const double value = counting_.evaluate<kSlopes>(tables_, rows);
    for (Index i = 0, end = kSlopes && least.sum() < 0 ? patterns.size() : 0; i < end; ++i) {
      if (given[i] == kFloor) slopes[i] = 0;
    }
    return value;
  }

  std::shared_ptr<const Apparatus> apparatus_;
  Born born_;
  std::optional<Detection> detection_;  // None where the patterns are the outcomes.
  Counting counting_;
  Tables tables_;
  Rows all_;
  bool constant_source_, may_be_negative_;
  LaneTable outcome_slopes_;
  Planar state_slope_;
  const double* values_ = nullptr;
  Vector unused_slope_;
  std::optional<double> side_value_;
};

}  // namespace rhobar
