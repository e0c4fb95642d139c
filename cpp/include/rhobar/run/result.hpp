// What a run of the samplers gives.
#pragma once

#include <string>

#include "rhobar/posterior/draw.hpp"
#include "rhobar/run/options.hpp"
#include "rhobar/state/packing.hpp"

namespace rhobar {

enum class Outcome {
  kFinished,  // The goal is met, or the time is up: the result stands.
  kCancelled,
  kStalled,   // Too slow, with time left to try something else.
  kDiverged,  // Likewise, with too many divergences.
};

inline bool gave_up(Outcome outcome) {
  return outcome == Outcome::kStalled || outcome == Outcome::kDiverged;
}

inline const char* name_of(Outcome outcome) {
  constexpr const char* kNames[] = {"finished", "interrupted", "stalled", "diverged"};
  return kNames[static_cast<int>(outcome)];
}

struct Attempt {
  std::string prior;
  Sampler sampler;
  Outcome outcome;
  Index evaluations;  // Of the density, by all chains, with their warm-up.
  double seconds;
};

// Each row of the samples is a packed state (state/packing.hpp) and then the other unknowns,
// as the model's Layout places them.
struct Estimate {
  Samples samples;
  Sampler sampler = Sampler::kAuto;  // The one that made the samples.
  Index dimension = 0;
  double warmup_seconds = 0;  // With any sampler that was given up.
  bool cancelled = false;
  std::string prior = {};              // The one that made the samples.
  std::vector<Attempt> attempts = {};  // In order. A cancelled last one may have made no samples.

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
