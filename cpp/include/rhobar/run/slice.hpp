// Sets up and runs the slice samplers in the paper's angles, from random starts and with its
// burn-in.
#pragma once

#include "rhobar/mcmc/burn_in.hpp"
#include "rhobar/mcmc/slice.hpp"
#include "rhobar/mcmc/slice_warmup.hpp"
#include "rhobar/run/plan.hpp"
#include "rhobar/run/starts.hpp"

namespace rhobar {

namespace detail {

inline Draw random_start(const CompiledModel& compiled, Random& random) {
  const Layout& layout = compiled.layout();
  Draw start{random_state(compiled.model().dimension(), random), layout.start()};
  start.apparatus += random.normal(layout.size());
  layout.for_each_bounded([&](Index k) { start.apparatus[k] = random.uniform(); });
  return start;
}

// Angles bend the posterior wherever an entry of ρ is near zero. So they are taken in a basis
// that is unbiased to the mode's eigenvectors, unless the data or the prior line up with the
// computational one.
inline ComplexMatrix basis_of_angles(Context& context) {
  const Model& model = context.compiled().model();
  const Index d = model.dimension();
  const PriorTraits& prior = context.compiled().prior();
  if (prior.has_poles || prior.flat_in_angles || measures_only_diagonal(model))
    return identity_matrix(d);
  Planar fourier(d);
  for (Index k = 0; k < d * d; ++k) {
    const double phase = 2 * std::numbers::pi * (k % d) * (k / d) / d;
    fourier.set(k % d, k / d, std::polar(1 / std::sqrt(d), phase));
  }
  return (Planar(Starts(context).frame().basis) * fourier).matrix();
}

}  // namespace detail

// One angle after another, as in the paper.
inline Outcome run_sweep(Context& context, const Plan& plan) {
  const auto& tuning = kRunTuning.slice;
  using Kind = SliceChain<CoordinateView>;
  const CompiledModel& compiled = context.compiled();
  auto chains = context.make_chains<Kind>([&](Index i) {
    Random random = context.random(Stream::kSlice, i);
    const Draw start = detail::random_start(compiled, random);
    return std::make_unique<Kind>(compiled.angle_posterior(start), random);
  });
  if (context.monitor().cancelled()) return Outcome::kCancelled;
  advance(chains, tuning.fall, 1, context.team(), [](Index, Index) {});
  const bool patient = plan.patience == kInfinity;
  const BurnIn burn = burn_in(chains, context.options().burn_in_tolerance, context.team(),
                              patient ? tuning.longest_burn_in : tuning.brief_burn_in);
  for (auto& chain : chains) chain->freeze();
  context.charge(chains);
  if (!burn.agreed && !patient && !context.monitor().cancelled()) return Outcome::kStalled;
  // As in the paper, the burn-in's last request is repeated.
  return context.collect(plan.sampler, chains, plan.patience, burn.last_round);
}

// Along learned axes, which are fixed before the burn-in begins.
inline Outcome run_slice(Context& context, const Plan& plan) {
  using Kind = WhitenedSliceChain<PlainView>;
  const CompiledModel& compiled = context.compiled();
  const ComplexMatrix basis = detail::basis_of_angles(context);
  auto chains = context.make_chains<Kind>([&](Index i) {
    Random random = context.random(Stream::kSlice, i);
    std::unique_ptr<PlainView> posterior = compiled.joint_angle_posterior(basis);
    Vector start = posterior->coordinates_of(detail::random_start(compiled, random));
    return std::make_unique<Kind>(std::move(posterior), std::move(start), random);
  });
  if (context.monitor().cancelled()) return Outcome::kCancelled;
  SliceWarmUp(chains, context.team()).run();
  const BurnIn burn = burn_in(chains, context.options().burn_in_tolerance, context.team());
  return context.collect(plan.sampler, chains, plan.patience, burn.last_round);
}

}  // namespace rhobar
