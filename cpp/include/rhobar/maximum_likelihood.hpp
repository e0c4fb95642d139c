// The maximum of the likelihood over ρ and the apparatus.
// run/maximum.hpp describes the options and the result.
#pragma once

#include "rhobar/posterior/compile.hpp"
#include "rhobar/run/maximum.hpp"

namespace rhobar {

// The source's rate is maximised over, unless the model asks for the flat prior on the pair
// number, which gives the paper's likelihood with that number summed out.
inline Fit maximum_likelihood(const Model& model, const FitOptions& options = {},
                              Observer observer = {}) {
  return maximum_likelihood(*compile(model), options, std::move(observer));
}

}  // namespace rhobar
