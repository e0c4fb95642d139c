// Finds out whether the prior decides the answer, by an estimate that needs none.
//
// The test is on Tr ρ̄ρ, where ρ̄ is the posterior mean. Near ρ̄ that moves as half the purity, and
// for a nearly pure state as the fidelity. Since ρ̄ was fitted to the same counts, their unbiased
// estimate of it exceeds the posterior's, on average by the summed posterior variance of ρ (Stein's
// lemma).
#pragma once

#include "rhobar/fit/goodness.hpp"
#include "rhobar/fit/linear_model.hpp"
#include "rhobar/mcmc/diagnostics.hpp"
#include "rhobar/run/result.hpp"

namespace rhobar {

struct PriorCheck {
  // How far the fidelity or the purity moves without this prior, in the posterior's deviations.
  double shift = 0;
  // How well the counts alone fix Tr ρ̄ρ, as a share of its range. Infinite if they are incomplete.
  double resolution = kInfinity;
  std::optional<Estimate> other =
      {};                  // A short run under the layered prior, if that was the measure.
  bool is_settled = true;  // False if that run's chains still disagreed.
};

namespace detail {

// Tr ρM for each draw, chain by chain, or with no M the purity.
struct Figure {
  Vector values;
  double mean, deviation;

  Figure(const Estimate& run, const ComplexMatrix* matrix)
      : values(std::ssize(run.samples.chains) * run.samples.draws) {
    const Index d = run.dimension, n = d * d;
    Vector packed(n);
    if (matrix) pack_state(*matrix, d, packed.data());
    for (Index k = 0; k < values.size(); ++k) {
      const double* row = run.samples.row(k / run.samples.draws, k % run.samples.draws);
      const double* other = matrix ? packed.data() : row;
      values[k] = 2 * dot(row, other, n);
      for (Index i = 0; i < n; i += d + 1) values[k] -= row[i] * other[i];
    }
    mean = sum_of(values.data(), values.size()) / values.size();
    double squares = 0;
    for (const double value : values) squares += (value - mean) * (value - mean);
    deviation = std::max(std::sqrt(squares / values.size()), 2e-15);
  }
};

}  // namespace detail

// The run holds the model's own states. Where doubt is left, `run_layered`, if given, supplies the
// figures to set beside the posterior's.
inline PriorCheck check_prior(const Estimate& run, const LocalFit& fit, const Goodness& goodness,
                              const std::function<Estimate()>& run_layered, Monitor& monitor) {
  constexpr double kChance = 2.5;  // Standard errors of the gap that are put down to noise.
  constexpr double kSettledRhat = 1.15;
  if (!(fit.surface->model().counts.sum() > 0)) return {};
  const ComplexMatrix mean = run.mean();
  const LinearModel linear(fit, monitor, /*is_reported=*/false);
  const std::optional<LinearEstimate> found =
      linear.is_complete(monitor) ? linear.estimate(mean, monitor) : std::nullopt;
  if (!found) return {};
  const detail::Figure purity(run, nullptr);
  const double spread = purity.deviation / 2, gap = std::abs(found->mean - purity.mean);
  const double square = found->variance();
  // A misfit moves the two apart as well, and has a warning of its own.
  const double chance = std::sqrt(
      goodness.fits() ? std::max(square - spread * spread, square / 4)
                      : square * std::max(goodness.deviance / goodness.expected.size(), 1.0));
  const Eigensystem spectrum{Planar(mean)};
  const Index last = run.dimension - 1;
  PriorCheck check{std::max(gap - kChance * chance, 0.0) / spread,
                   std::sqrt(square) / std::max(spectrum.values[last] - spectrum.values[0], 1e-15)};
  if (!run_layered || gap + chance < spread) return check;
  const Estimate& other = check.other.emplace(run_layered());
  if (other.samples.draws == 0) return {};
  const ComplexMatrix leading = spectrum.with_values([&](Index i) { return i == last; }).matrix();
  check.shift = 0;
  for (const ComplexMatrix* matrix : {&leading, static_cast<const ComplexMatrix*>(nullptr)}) {
    const detail::Figure own(run, matrix), theirs(other, matrix);
    check.shift = std::max(check.shift, std::abs(theirs.mean - own.mean) / own.deviation);
    check.is_settled &=
        Diagnoser(std::ssize(other.samples.chains), other.samples.draws)(theirs.values).rhat <
        kSettledRhat;
  }
  return check;
}

}  // namespace rhobar
