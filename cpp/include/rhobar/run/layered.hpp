// Sets up and runs Hamiltonian Monte Carlo under the layered prior. Warm-up has begun.
#pragma once

#include "rhobar/mcmc/sphere_warmup.hpp"
#include "rhobar/run/starts.hpp"

namespace rhobar {

namespace detail {

// The starts are drawn under the uniform prior, which leaves a large state far too mixed. This
// moves one towards its leading eigenvector for as long as the likelihood rises.
inline Draw purified(Draw draw, Predictor& predictor) {
  constexpr int kMostSteps = 12;
  constexpr double kKept = 0.7;
  const Index d = draw.rho.rows();
  HermitianSpectrum spectrum(d);
  spectrum.compute(Planar(draw.rho), true);
  const Planar& vectors = spectrum.vectors();
  double best = predictor.predict(draw).log_likelihood;
  for (int step = 0; step < kMostSteps; ++step) {
    Draw next = draw;
    for (Index k = 0; k < d * d; ++k) {
      const Complex pure = vectors(k % d, d - 1) * std::conj(vectors(k / d, d - 1));
      next.rho(k) = kKept * draw.rho(k) + (1 - kKept) * pure;
    }
    const double value = predictor.predict(next).log_likelihood;
    if (!(value > best + 1)) break;
    best = value;
    draw = next;
  }
  return draw;
}

// A gate's outcomes that never occur leave a start nearly singular. A local layer then finds no
// room in it, and a ket takes the noise and keeps it. So white noise is added, in proportion to the
// noise that there is.
inline ComplexMatrix blurred(const ComplexMatrix& rho) {
  return depolarised(rho, 0.15 * std::max(1 - purity(rho), 0.0));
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

// Chains that crawl give way to ones with longer trajectories, and chains that diverge to ones with
// shorter steps. Each attempt starts afresh, since one chain may have given the noise to a layer
// that cannot hand it on. When nothing is left to try, it gives up if it may, and otherwise goes
// on.
inline Outcome run_layered(Context& context, const Starts& starts, Sampler sampler) {
  constexpr double kLongest = 30, kLeastCaution = 0.2;
  const CompiledModel& compiled = context.compiled();
  const double curvature = 2 * compiled.parameters() + compiled.model().counts.sum();
  // A large state has a wider spread of curvatures, and more to diagnose for each draw.
  const Index d = compiled.model().dimension();
  double length = d <= 4 ? 1.5 : d <= 8 ? 2 : d <= 16 ? 2.5 : 4, caution = d <= 32 ? 0.85 : 0.8;
  // Errors that the counts leave free make ρ far wider in some directions than in others.
  if (!compiled.model().imperfections.empty()) length *= 4;
  for (Index attempt = 0;; ++attempt, context.begin_warm_up()) {
    Chains<SphereChain> chains = detail::layered_chains(context, starts, attempt);
    if (context.monitor().cancelled()) return Outcome::kCancelled;
    // Masses that were learned while the weights were still falling slow the rest of their fall.
    for (int pass = 0; pass < (attempt == 0 ? 1 : 3); ++pass) {
      SphereWarmUp(chains, curvature, context.team())
          .run(length, caution, sampler == Sampler::kNuts);
    }
    const bool last = length > kLongest || caution < kLeastCaution;
    // A step takes three gradients, so this allows 15 draws for an effective one. A large state
    // gets twice that, since its noise passes slowly between layers however long the trajectories
    // are.
    const double patience =
        last && !context.options().may_give_up ? kInfinity : (d <= 32 ? 45 : 90) * length;
    const Outcome outcome = context.collect(sampler, chains, patience);
    // The uniform prior biases a process badly, so one that mixes at last is worth shorter steps.
    const bool persists =
        compiled.model().inputs() > 0 && outcome == Outcome::kDiverged && caution >= kLeastCaution;
    if ((last && !persists) || !gave_up(outcome)) return outcome;
    if (outcome == Outcome::kDiverged) caution *= 0.65;
    if (!last) length *= outcome == Outcome::kDiverged ? 1.5 : 5;
  }
}

}  // namespace rhobar
