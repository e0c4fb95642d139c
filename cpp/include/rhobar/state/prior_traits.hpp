// What the samplers and the checks need to know of a prior on ρ.
#pragma once

#include <string>

namespace rhobar {

struct PriorTraits {
  std::string name;
  // Where the Cartesian chart's diagonal turns linear, against its value at the mode. A prior that
  // allows small eigenvalues needs the logarithm further up.
  double knee = 0.9;
  // Poles that only the paper's angles hide, and only many counts keep other charts away from.
  bool has_poles = false;
  // In the paper's angles the density then cancels the measure, so neither is computed.
  bool flat_in_angles = false;
  // Only the chart of state/layered/chart.hpp has this density.
  bool is_layered = false;
};

}  // namespace rhobar
