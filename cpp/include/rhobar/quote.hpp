// The number to quote for a measure, as Python's `quote` gives it.
// quote/quoter.hpp describes the result, and the other files there hold the measures.
#pragma once

#include "rhobar/posterior/compile.hpp"
#include "rhobar/quote/entanglement.hpp"
#include "rhobar/quote/local_fidelity.hpp"
#include "rhobar/quote/process_measures.hpp"
#include "rhobar/quote/quoter.hpp"
#include "rhobar/run/analysis.hpp"

namespace rhobar {

// With the faults that `analyse` would take. Nothing if the settings do not determine the measure.
inline std::optional<Quote> quote(const Model& model, const Measure& measure,
                                  const Options& options = {}) {
  const std::unique_ptr<CompiledModel> compiled = compile(model);
  if (!(model.counts.sum() > 0)) return std::nullopt;
  Monitor monitor;
  const Weighing weighing(*compiled, scope_of(model, options), monitor);
  return Quoter(*weighing.model_to_sample(), monitor).quote(measure, monitor);
}

}  // namespace rhobar
