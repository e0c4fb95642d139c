// A run that begins at a fit on the boundary, and its record of attempts.
#pragma once

#include <rhobar/estimate.hpp>
#include <rhobar/model/pauli.hpp>

#include "check.hpp"

inline void starts_at_a_fit() {
  using namespace rhobar;
  Model model = pauli_model(1);
  model.counts << 6e5, 4e5, 5e5, 5e5, 5e5, 5e5;
  model.excess_noise = true;
  Draw fitted{ComplexMatrix::Zero(2, 2), {}};
  fitted.rho(0, 0) = 1;
  const Options options{.chains = 2, .goal = {.draws = 20}};
  for (const Prior prior : {Prior::kLayered, Prior::kUniform}) {
    model.prior = prior;
    const Estimate result = estimate(*compile(model), options, {}, fitted);
    check(std::abs(result.mean()(0, 0).real() - 0.6) < 0.02, prior.name + " from a fit");
    const Attempt& last = result.attempts.back();
    check(last.prior == prior.name && last.outcome == Outcome::kFinished &&
              last.evaluations > result.samples.tally.evaluations,
          prior.name + " attempts");
  }
  fitted.rho.setZero(3, 3);
  try {
    estimate(*compile(model), options, {}, fitted);
    check(false, "refusal of a start");
  } catch (const std::invalid_argument&) {
    check(true, "refusal of a start");
  }
}
