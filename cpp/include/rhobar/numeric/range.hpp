// The values that one coordinate can take, and a run of coordinates.
#pragma once

#include "rhobar/numeric/types.hpp"

namespace rhobar {

struct Range {
  double lower = -kInfinity, upper = kInfinity;
  bool cyclic = false;
};

struct Span {
  Index first = 0, size = 0;
};

}  // namespace rhobar
