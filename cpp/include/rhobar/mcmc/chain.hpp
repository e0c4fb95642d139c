// One chain of any sampler. It owns its density and its random stream.
#pragma once

#include <memory>

#include "rhobar/mcmc/monitor.hpp"
#include "rhobar/mcmc/samples.hpp"

namespace rhobar {

// Aligned, so that chains on different threads share no cache line.
class alignas(64) Chain {
 public:
  virtual ~Chain() = default;

  // It must end early, at a valid point, when the monitor says to stop.
  virtual void step(Monitor& monitor) = 0;
  virtual Index row_size() const = 0;
  virtual void write_row(double* row) = 0;

  Tally tally;
};

template <class Kind>
using Chains = std::vector<std::unique_ptr<Kind>>;

}  // namespace rhobar
