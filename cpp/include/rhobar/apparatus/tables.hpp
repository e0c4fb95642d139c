// The tables through which the apparatus enters the likelihood, and their slopes.
#pragma once

#include <array>

#include "rhobar/numeric/lane_table.hpp"

namespace rhobar {

// In the order of use. Each has a table with a row for each setting, whose items are:
enum class Stage {
  kEffects,       // each party's effects, outcome by outcome, packed as in state/packing.hpp;
  kOutcomes,      // each joint outcome's probability, before detection;
  kEfficiencies,  // each detector's efficiency;
  kPatterns,      // each pattern's probability, after detection;
  kSignal,        // the counts expected of the source, in the settings that share this one's rate;
  kBackground,    // each pattern's mean count from anything else;
  kScatter,       // the relative scatter of every mean. Only the first row is read.
};

inline constexpr int kStages = static_cast<int>(Stage::kScatter) + 1;

// Padding may hold any finite number, and has no slope.
class Tables {
 public:
  // A stage that is never opened has an empty table.
  void open(Stage stage, LaneTable initial, Index terms, Index settings) {
    at(stage).slope = LaneTable(settings, initial.items());
    at(stage).versions.assign(terms + 1, initial);
  }

  // As the first `terms` of the stage leave it.
  LaneTable& after(Stage stage, Index terms) { return at(stage).versions[terms]; }
  LaneTable& initial(Stage stage) { return after(stage, 0); }
  const LaneTable& finished(Stage stage) const { return at(stage).versions.back(); }

  // Of the log-likelihood, by each entry.
  LaneTable& slope(Stage stage) { return at(stage).slope; }

 private:
  struct History {
    std::vector<LaneTable> versions = std::vector<LaneTable>(1);
    LaneTable slope;
  };

  History& at(Stage stage) { return stages_[static_cast<int>(stage)]; }
  const History& at(Stage stage) const { return stages_[static_cast<int>(stage)]; }

  std::array<History, kStages> stages_;
};

}  // namespace rhobar
