// What a run of the samplers gives.
#pragma once

#include "rhobar/posterior/draw.hpp"
#include "rhobar/run/options.hpp"
#include "rhobar/state/packing.hpp"

namespace rhobar {

// Each row of the samples is a packed state (state/packing.hpp) and then the other unknowns,
// as the model's Layout places them.
struct Estimate {
  Samples samples;
  Sampler sampler = Sampler::kAuto;  // The one that made the samples.
  Index dimension = 0;
  double warmup_seconds = 0;  // With any sampler that was given up.
  bool cancelled = false;

  Draw draw(Index chain, Index index) const {
    const double* row = samples.row(chain, index);
    const Index entries = dimension * dimension;
    return {unpack_state(row, dimension),
            Eigen::Map<const Vector>(row + entries, samples.width - entries)};
  }

  ComplexMatrix mean() const {
    Vector sum = Vector::Zero(samples.width);
    for (Index chain = 0; chain < std::ssize(samples.chains); ++chain) {
      for (Index i = 0; i < samples.draws; ++i) {
        sum += Eigen::Map<const Vector>(samples.row(chain, i), samples.width);
      }
    }
    sum /= static_cast<double>(std::ssize(samples.chains) * samples.draws);
    return unpack_state(sum.data(), dimension);
  }
};

}  // namespace rhobar
