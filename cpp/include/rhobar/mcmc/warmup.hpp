// Tunes NUTS. The chains pool what they learn at the end of each window, so each needs only a
// share of the draws, and they leave with one frozen tuning.
#pragma once

#include "rhobar/mcmc/chains.hpp"
#include "rhobar/mcmc/gradient_chain.hpp"
#include "rhobar/mcmc/metric.hpp"

namespace rhobar {

class WarmUp {
 public:
  WarmUp(Chains<GradientChain>& chains, Tuning tuning, const Team& team)
      : chains_(chains), tuning_(std::move(tuning)), team_(team) {}

  // A brief warm-up suits a run that wants only a few effective draws.
  enum class Length { kBrief, kFull };

  // Windows double until the metric settles. It may be run again, for a higher acceptance.
  void run(double target_acceptance, Length length) {
    const bool brief = length == Length::kBrief;
    target_ = target_acceptance;
    const bool dense = tuning_.whitening.is_dense();
    const Index size = tuning_.whitening.size();
    const Index pooled = dense ? std::max<Index>(3 * size, 120) : 100;
    const Index longest = brief ? pooled : (dense ? 8 : 4) * pooled;
    // Long trajectories under a poor metric cost much and teach little more than short ones.
    const int most_depth = tuning_.most_depth;
    tuning_.most_depth = std::min(most_depth, 4);
    adapt_step(15, [](Index, Index) {});
    for (Index draws = pooled; draws <= longest; draws *= 2) {
      const double change = learn_metric(std::max<Index>(draws / std::ssize(chains_), 15));
      // A diagonal has many entries, so the one that changed most always changed by more.
      if (change < (dense ? 1.6 : 2)) break;
      tuning_.most_depth = std::min(most_depth, tuning_.most_depth + 2);
    }
    tuning_.most_depth = most_depth;
    adapt_step(brief ? 15 : 30, [](Index, Index) {});
    retune(0);
  }

 private:
  void retune(double target_acceptance) {
    const auto shared = std::make_shared<const Tuning>(tuning_);
    Matrix positions(tuning_.whitening.size(), chains_.size());
    for (Index i = 0; i < positions.cols(); ++i) positions.col(i) = chains_[i]->position();
    positions = to_whitened(tuning_.whitening, positions);
    for (Index i = 0; i < positions.cols() && !team_.monitor().cancelled(); ++i) {
      chains_[i]->retune(shared, positions.col(i), target_acceptance);
    }
  }

  // The new step is the geometric mean over all chains in the window's second half.
  template <class After>
  bool adapt_step(Index steps, After after) {
    retune(target_);
    Matrix log_sizes(chains_.size(), steps);
    const Index taken = advance(chains_, steps, 0, team_, [&](Index i, Index step) {
      log_sizes(i, step) = std::log(chains_[i]->step_size());
      after(i, step);
    });
    if (taken > 0) {
      tuning_.step = std::exp(Matrix(log_sizes.middleCols(taken / 2, taken - taken / 2)).mean());
    }
    return taken == steps;
  }

  double learn_metric(Index steps) {
    const Index size = tuning_.whitening.size(), count = std::ssize(chains_);
    Matrix positions(size, count * steps), gradients(size, count * steps);
    std::vector<Vector> gradient(count, Vector(size));
    const bool finished = adapt_step(steps, [&](Index i, Index step) {
      chains_[i]->gradient(gradient[i]);
      positions.col(i * steps + step) = chains_[i]->position();
      gradients.col(i * steps + step) = gradient[i];
    });
    if (!finished) return 1;
    const double change = refine(tuning_.whitening, std::move(positions), std::move(gradients));
    // A better metric allows a longer step, and shrinking one is much quicker than growing it.
    tuning_.step =
        std::min(tuning_.step * std::min(std::sqrt(change), 4.0), GradientChain::kLongestStep);
    return change;
  }

  Chains<GradientChain>& chains_;
  Tuning tuning_;
  const Team& team_;
  double target_ = 0;
};

}  // namespace rhobar
