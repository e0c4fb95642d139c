// The default answer in one call, as Python's `estimate` gives it.
// run/options.hpp and run/analysis.hpp describe its arguments and its result.
#pragma once

#include "rhobar/posterior/compile.hpp"
#include "rhobar/run/analysis.hpp"

namespace rhobar {

// Unless the model names a prior, that is the layered one. It is the uniform one with a slice
// sampler, or where chains under the layered prior stall.
inline Analysis analyse(Model model, Options options = {}, Observer observer = {}) {
  const Sampler sampler = options.sampler;
  if (!model.prior.is_chosen &&
      (sampler == Sampler::kAuto || sampler == Sampler::kNuts || sampler == Sampler::kHmc)) {
    model.prior = Prior::kLayered;
    options.may_change_prior |= sampler != Sampler::kHmc;
  }
  return analyse(*compile(std::move(model)), options, std::move(observer));
}

}  // namespace rhobar
