// The values that one coordinate can take.
#pragma once

#include "rhobar/numeric/types.hpp"

namespace rhobar {

struct Range {
  double lower = -kInfinity, upper = kInfinity;
  bool cyclic = false;
};

}  // namespace rhobar
