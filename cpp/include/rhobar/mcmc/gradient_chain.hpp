// What warm-up asks of a chain that follows gradients.
#pragma once

#include "rhobar/mcmc/chain.hpp"
#include "rhobar/mcmc/whitening.hpp"

namespace rhobar {

// What warm-up settles. All chains share one.
struct Tuning {
  Whitening whitening;
  double step = 0.5;
  int most_depth = 10;  // A trajectory has up to 2^depth steps.
};

class GradientChain : public Chain {
 public:
  // A longer step would turn past a quarter circle between the states that can be chosen.
  static constexpr double kLongestStep = 0.95;

  // With a target acceptance the step adapts from here on; without, it is frozen.
  // `whitened` is position() under the new tuning.
  virtual void retune(std::shared_ptr<const Tuning> tuning, const Vector& whitened,
                      double target_acceptance) = 0;

  virtual const Vector& position() = 0;
  virtual void gradient(Vector& result) = 0;
  virtual double step_size() const = 0;
};

}  // namespace rhobar
