// The clock of every benchmark.
#pragma once

#include "rhobar/mcmc/monitor.hpp"

namespace rhobar::bench {

// The quickest of several batches, which is the one least disturbed by other programs.
template <class Call>
double seconds_a_call(Call call, int batches = 25) {
  static volatile double sink;
  double best = kInfinity;
  Index calls = 1;
  for (int batch = 0; batch < batches;) {
    const Monitor clock;
    for (Index i = 0; i < calls; ++i) sink = sink + call();
    const double seconds = clock.seconds();
    if (seconds < 1e-3) {
      calls *= 2;
    } else {
      best = std::min(best, seconds / calls);
      ++batch;
    }
  }
  return best;
}

}  // namespace rhobar::bench
