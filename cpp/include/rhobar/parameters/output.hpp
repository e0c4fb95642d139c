// A named result, in the units that a physicist reads. Reports, files and exports loop over these.
#pragma once

#include <functional>
#include <string>

#include "rhobar/numeric/types.hpp"

namespace rhobar {

// "setting", "detector", "party", "analyser" and "port" (a detector behind an analyser) are
// labelled from the experiment, as is "group", which has one entry for all settings or one for
// each. Any other axis is numbered.
struct Axis {
  std::string name;
  Index size;
};

struct Output {
  std::string name;  // Lower-case letters, digits and underscores.
  std::string title;
  std::string unit;  // The words after each value.
  std::vector<Axis> axes;
  RowMatrix values;  // One row for each draw. The last axis runs fastest.
  std::string note = {};
};

// The model's state in each draw.
using StateOfDraw = std::function<ComplexMatrix(Index)>;

}  // namespace rhobar
