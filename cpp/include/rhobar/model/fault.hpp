// A fault is a set of small errors of one kind. Its size is their standard deviation.
#pragma once

#include <string>

#include "rhobar/numeric/types.hpp"

namespace rhobar {

// One that a model holds. Each kind has a file in apparatus/faults.
struct Fault {
  std::string name;
  double size = 0;  // With none, it is inferred.
  // For a fault of single counts: those that it touches, as indices into Model::counts. For one
  // whose errors come in groups: any one group to which it is confined.
  std::vector<Index> places = {};
  // For a size that the counts gave: how far the state's largest eigenvalue lies below 1. That
  // bounds any part of the fault that only positivity could show.
  double room = 0;
  bool is_weighed = false;  // Whether the counts chose it among its rivals.
};

// What a kind of fault says of itself.
struct FaultKind {
  enum class Needs { kNothing, kSingles, kSteadySource };
  enum class Reach {
    kAnalysers,  // Rows with the same measurements have the same errors.
    kRows,
    kOneCount,  // It has an unknown for each of Fault::places, and each is weighed alone.
  };

  std::string name;
  double typical;              // The median of the prior on its size.
  double largest = kInfinity;  // No working apparatus has more.
  double chance = 0.04;        // That an apparatus has it, before the counts are seen.
  Needs needs = Needs::kNothing;
  Reach reach = Reach::kRows;
  bool moves_totals = true;  // Then rows that all have the same total rule it out.
  bool scales_rate = false;  // Its errors are factors on the number emitted.
};

}  // namespace rhobar
