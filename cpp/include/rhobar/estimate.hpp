// Samples the posterior of a model: the entry point of the library.
// run/options.hpp and run/result.hpp describe its arguments and its result.
#pragma once

#include "rhobar/posterior/compile.hpp"
#include "rhobar/run/policy.hpp"

namespace rhobar {

// A cancelled run returns the draws made so far, which may be none.
inline Estimate estimate(const Model& model, const Options& options, Observer observer = {}) {
  return estimate(*compile(model), options, std::move(observer));
}

}  // namespace rhobar
