// What apparatus terms and priors have in common: unknowns of their own.
#pragma once

#include "rhobar/parameters/block.hpp"
#include "rhobar/parameters/output.hpp"

namespace rhobar {

// Every `values`, `gradient` and row of `draws` holds the owner's blocks alone, in order.
class Owner {
 public:
  virtual ~Owner() = default;

  virtual std::vector<Block> blocks() const { return {}; }

  // The density of the plain values, which is flat unless this is overridden. Adds to `gradient`.
  virtual double log_prior(const double* /*values*/, double* /*gradient*/) const { return 0; }

  virtual std::vector<Output> outputs(const RowMatrix& /*draws*/) const { return {}; }
};

// A normal density, up to a constant. Adds to `slope`.
inline double log_normal(double value, double mean, double deviation, double& slope) {
  const double pull = (value - mean) / deviation;
  slope -= pull / deviation;
  return -0.5 * pull * pull;
}

// Of a count whose mean has this logarithm, less that of a perfect fit. Adds to `slope`.
inline double log_poisson(double count, double log_mean, double& slope) {
  const double mean = std::exp(log_mean);
  slope += count - mean;
  return count - mean + (count > 0 ? count * std::log(mean / count) : 0);
}

}  // namespace rhobar
