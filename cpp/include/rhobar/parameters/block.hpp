// A named array of unknowns.
#pragma once

#include <string>

#include "rhobar/numeric/types.hpp"

namespace rhobar {

// Each sampler and optimiser reaches a support through a transform of its own, so terms and priors
// see plain values. A positive unknown is held as its logarithm.
enum class Support { kReal, kUnitInterval };

struct Block {
  std::string name;
  std::vector<Index> shape;  // The last axis runs fastest. Empty for one number.
  Support support;
  Vector start;  // A plausible value of each entry, off every bound.

  Index size() const { return start.size(); }
};

}  // namespace rhobar
