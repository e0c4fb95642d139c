// Sets up and runs Hamiltonian Monte Carlo under the layered prior.
#pragma once

#include "rhobar/mcmc/sphere_warmup.hpp"
#include "rhobar/run/annealing.hpp"
#include "rhobar/run/plan.hpp"
#include "rhobar/run/starts.hpp"

namespace rhobar {

namespace detail {

// Moves a start towards its leading eigenvector for as long as the likelihood rises.
inline Draw purified(Draw draw, Predictor& predictor) {
  const auto& tuning = kRunTuning.layered;
  const double kept = tuning.kept_in_purifying;
  const Index d = draw.rho.rows();
  HermitianSpectrum spectrum(d);
  spectrum.compute(Planar(draw.rho), true);
  const Planar& vectors = spectrum.vectors();
  double best = predictor.predict(draw).log_likelihood;
  for (int step = 0; step < tuning.most_purifications; ++step) {
    Draw next = draw;
    for (Index k = 0; k < d * d; ++k) {
      const Complex pure = vectors(k % d, d - 1) * std::conj(vectors(k / d, d - 1));
      next.rho(k) = kept * draw.rho(k) + (1 - kept) * pure;
    }
    const double value = predictor.predict(next).log_likelihood;
    if (!(value > best + tuning.gain_in_purifying)) break;
    best = value;
    draw = next;
  }
  return draw;
}

inline ComplexMatrix blurred(const ComplexMatrix& rho) {
  return depolarised(rho, kRunTuning.layered.blur * std::max(1 - purity(rho), 0.0));
}

inline Chains<SphereChain> layered_chains(Context& context, const Starts& starts, Index attempt) {
  const CompiledModel& compiled = context.compiled();
  const Draw mode = starts.mode();
  return context.make_chains<SphereChain>([&](Index i) {
    Random random = context.random(Stream::kNuts, attempt * context.options().chains + i);
    std::unique_ptr<SphereView> posterior = compiled.layered_posterior(mode);
    Draw draw = purified(starts.draw(i), *compiled.predictor());
    if (compiled.model().inputs() > 0) draw.rho = blurred(draw.rho);
    const Vector start = posterior->start_at(draw, random);
    return compiled.sphere_chain(std::move(posterior), start, random);
  });
}

}  // namespace detail

// Each attempt starts afresh, since one chain may have given the noise to a layer that cannot hand
// it on.
inline Outcome run_layered(Context& context, const Starts& starts, const Plan& plan) {
  const CompiledModel& compiled = context.compiled();
  const double curvature = 2 * compiled.parameters() + compiled.model().counts.sum();
  Chains<SphereChain> chains = detail::layered_chains(context, starts, plan.retries);
  if (context.monitor().cancelled()) return Outcome::kCancelled;
  const double power = detail::first_power(compiled, starts.mode().rho);
  if (power < 1) {
    const auto& tuning = kRunTuning.annealing;
    const bool annealed =
        SphereWarmUp(chains, curvature, context.team())
            .anneal(power, tuning.rise, std::max(plan.length, tuning.least_length));
    if (!annealed) {
      context.charge(chains);
      chains = detail::layered_chains(context, starts, plan.retries);
      if (context.monitor().cancelled()) return Outcome::kCancelled;
    }
  }
  for (int pass = 0; pass < (plan.retries == 0 ? 1 : kRunTuning.layered.later_warm_ups); ++pass) {
    SphereWarmUp(chains, curvature, context.team())
        .run(plan.length, plan.caution, plan.sampler == Sampler::kNuts);
  }
  return context.collect(plan.sampler, chains, plan.patience);
}

}  // namespace rhobar
