// The default answer in one call, as Python's `estimate` gives it.
// run/options.hpp and run/analysis.hpp describe its arguments and its result.
#pragma once

#include "rhobar/fit/unbiased.hpp"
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

// Tr ρO for a Hermitian O with no prior on ρ and no chains, and with the faults that `analyse`
// would take. Nothing if the counts leave some part of O free.
inline std::optional<LinearEstimate> unbiased_estimate(const Model& model,
                                                       const ComplexMatrix& observable,
                                                       const Options& options = {}) {
  const std::unique_ptr<CompiledModel> compiled = compile(model);
  if (observable.rows() != model.dimension() || observable.cols() != model.dimension())
    throw std::invalid_argument("the observable must have dimension " +
                                std::to_string(model.dimension()));
  if (!(model.counts.sum() > 0)) return std::nullopt;
  Monitor monitor;
  const Weighing weighing(*compiled, scope_of(model, options), monitor);
  return Unbiased(*weighing.model_to_sample(), monitor).estimate(observable, monitor);
}

}  // namespace rhobar
