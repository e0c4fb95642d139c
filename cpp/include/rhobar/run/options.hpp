// What a run of the samplers is asked to do.
#pragma once

#include <cstdint>

#include "rhobar/mcmc/samples.hpp"

namespace rhobar {

enum class Sampler {
  kAuto,   // NUTS, and if that stalls, a slice sampler.
  kNuts,   // In the Cartesian chart, about the mode.
  kSlice,  // The paper's, in the hyperspherical angles.
  kRidge,  // Slice sampling along learned axes of the cumulant chart.
};

struct Options {
  Sampler sampler = Sampler::kAuto;
  Index chains = 4;
  std::uint64_t seed = 0;
  int threads = 0;  // All.
  Goal goal;
  double max_seconds = kInfinity;
  double max_warmup_seconds = kInfinity;  // Warm-up also takes at most half the time left.
  double burn_in_tolerance = 0.5;         // The paper's m.
};

}  // namespace rhobar
