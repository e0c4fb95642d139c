// Keeps the layered prior's full layer from holding noise that belongs to a simpler one.
//
// Where simpler layers can give all the noise, the posterior leaves the full layer no more weight
// than the counts can resolve. A chain that starts with more must shed it, in steps of about that
// resolution. With many counts it never does, and meanwhile ρ mixes well, as under a flat prior:
// R-hat sees nothing, and the error bars are too wide. So such chains warm up as if there were few
// counts, and then ever more.
#pragma once

#include "rhobar/numeric/spectrum.hpp"
#include "rhobar/posterior/compiled_model.hpp"
#include "rhobar/run/tuning.hpp"

namespace rhobar::detail {

// The likelihood's power at the start of warm-up, which is 1 where no annealing is needed.
inline double first_power(const CompiledModel& compiled, const ComplexMatrix& mode) {
  // Scatter sets the resolution in place of the counts, and under a low power it runs away.
  if (compiled.has_scatter()) return 1;
  const Model& model = compiled.model();
  const auto& tuning = kRunTuning.annealing;
  const Index d = model.dimension();
  double coincidences = 0;
  for (Index pattern = 0; pattern < model.patterns(); ++pattern) {
    if (!model.has_loss(pattern)) coincidences += model.counts.col(pattern).sum();
  }
  const double counts = coincidences / (d * d), resolution = 1 / std::sqrt(counts);
  if (counts <= tuning.first_counts) return 1;
  HermitianSpectrum spectrum(d);
  spectrum.compute(Planar(mode), false);
  const double white = d * spectrum.values()[0], noise = 1 - spectrum.values()[d - 1];
  const bool is_far =
      white > tuning.most_white * resolution || noise > tuning.most_noise * resolution;
  return is_far ? tuning.first_counts / counts : 1;
}

}  // namespace rhobar::detail
