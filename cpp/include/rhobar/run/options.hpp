// What a run of the samplers is asked to do.
#pragma once

#include <cstdint>

#include "rhobar/mcmc/samples.hpp"

namespace rhobar {

enum class Sampler {
  kAuto,   // HMC for the layered prior. For others NUTS, and if that stalls, a slice sampler.
  kNuts,   // In the Cartesian chart about the mode, or on the spheres of the layered prior.
  kSlice,  // Slice sampling along learned axes of the paper's hyperspherical angles.
  kRidge,  // Slice sampling along learned axes of the cumulant chart.
  kHmc,    // On those spheres, with trajectories of random length.
  kSweep,  // The paper's own: slice sampling of one of those angles after another.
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
  // Under the layered prior, return samples that have stalled, so that another prior can be tried.
  bool may_give_up = false;
  // Go on under the uniform prior if chains under the layered one stall and time is left.
  bool may_change_prior = false;
  // For `analyse`. Nothing is weighed with per-setting efficiencies, excess noise or a slice
  // sampler.
  bool weighs_faults = true;
  bool checks = true;
};

}  // namespace rhobar
