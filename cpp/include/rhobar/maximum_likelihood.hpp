// The maximum of the likelihood over ρ and the apparatus.
#pragma once

#include "rhobar/model/factor_likelihood.hpp"
#include "rhobar/optimize/step_doubling.hpp"

namespace rhobar {

enum class Optimizer {
  kQuasiNewton,
  kStepDoubling,  // The paper's, in the hyperspherical angles.
};

struct FitOptions {
  Optimizer optimizer = Optimizer::kQuasiNewton;
  double tolerance = 1e-6;  // On `Fit::optimality`.
  Index most_iterations = 100000;
  double max_seconds = kInfinity;
};

struct Fit {
  Draw best;
  double log_likelihood = 0;  // Less that of a perfect fit.
  // The steepest slope of the log-likelihood along any allowed move, over the counts. It is zero
  // exactly where the optimality conditions hold, on a boundary too.
  double optimality = 0;
  Index iterations = 0;
  bool converged = false, cancelled = false;
};

namespace detail {

// What slopes are measured against. Correlations rest on the coincidences alone, so where singles
// dwarf those, the tolerance must still place them within a tenth of their error.
inline double telling_counts(const Model& model, double tolerance) {
  double coincidences = 1;
  for (Index pattern = 0; pattern < model.patterns(); ++pattern) {
    if (!model.has_loss(pattern)) coincidences += model.counts.col(pattern).sum();
  }
  return std::min(std::max(model.counts.sum(), 1.0),
                  coincidences + 0.1 * std::sqrt(coincidences) / tolerance);
}

// For ρ the conditions are G ≤ Tr(Gρ), G being the slope; each efficiency is level or pressed
// against a bound; everything else is level.
inline void assess(Likelihood& likelihood, double counts, double tolerance, Fit& fit) {
  const Planar state(fit.best.rho);
  likelihood.set_state(state);
  likelihood.set_apparatus(fit.best.apparatus);
  fit.log_likelihood = likelihood.value_and_slopes();
  const Planar& slope = likelihood.state_slope();
  HermitianSpectrum spectrum(slope.size());
  spectrum.compute(slope, false);
  double steepest = spectrum.values().maxCoeff() - slope.values().dot(state.values());
  for (Index i = 0; i < fit.best.apparatus.size(); ++i) {
    const double rise = likelihood.apparatus_slope()[i], value = fit.best.apparatus[i];
    const double room = rise > 0 ? std::min(1 - value, value + 1e-3) : value;
    steepest =
        std::max(steepest, std::abs(rise) * (i < likelihood.apparatus().bounded() ? room : 1));
  }
  fit.optimality = steepest / counts;
  fit.converged = fit.optimality <= tolerance;
}

inline void fit_by_quasi_newton(Likelihood& likelihood, double counts, const FitOptions& options,
                                Monitor& monitor, Fit& fit) {
  constexpr int kMostRestarts = 6;
  const Index d = fit.best.rho.rows(), bounded = likelihood.apparatus().bounded();
  FactorLikelihood density(likelihood, d);
  for (int restart = 0; restart < kMostRestarts && !fit.converged; ++restart) {
    if (fit.iterations >= options.most_iterations || monitor.should_stop()) return;
    // A boundary is stationary in this chart even where it is not optimal, so start off it.
    Vector x = density.coordinates_of(fit.best.inside(std::pow(0.1, 2 + restart), bounded));
    const Index allowed = std::min<Index>(options.most_iterations - fit.iterations, 5000);
    fit.iterations += ascend(density, x, {allowed, 1e-17 * counts}, monitor).iterations;
    fit.best = density.draw_at(x);
    assess(likelihood, counts, options.tolerance, fit);
  }
}

inline void fit_by_step_doubling(Likelihood& likelihood, double counts, const FitOptions& options,
                                 Monitor& monitor, Fit& fit) {
  HypersphericalChart chart(fit.best.rho.rows());
  const Index extra = fit.best.apparatus.size(), bounded = likelihood.apparatus().bounded();
  const auto value = [&](const Vector& x) {
    chart.set_angles(x.data());
    likelihood.set_state(chart.state());
    likelihood.set_apparatus(apparatus_from_angles(x.tail(extra), bounded));
    return likelihood.value();
  };
  // At the maximally mixed state every φ is without effect, so start a little away from it.
  Random random(0, 0);
  Vector x = joined(chart.angles_of(depolarised(random_state(fit.best.rho.rows(), random), 0.9)),
                    angles_from_apparatus(fit.best.apparatus, bounded));
  for (bool gained = true; gained && fit.iterations < options.most_iterations;) {
    const Index batch = std::min<Index>(options.most_iterations - fit.iterations, 200);
    const Ascent ascent = step_doubling_ascent(value, x, batch, monitor);
    fit.iterations += ascent.iterations;
    chart.set_angles(x.data());
    fit.best = {chart.state().hermitian(), apparatus_from_angles(x.tail(extra), bounded)};
    // The tolerance is on a slope, so going well below it is what settles the state.
    assess(likelihood, counts, 0.01 * options.tolerance, fit);
    gained = ascent.gain > 0 && !fit.converged;
  }
}

}  // namespace detail

// The source's rate is maximised over, unless the model asks for the flat prior on the pair
// number, which gives the paper's likelihood with that number summed out.
inline Fit maximum_likelihood(const Model& model, const FitOptions& options = {},
                              Observer observer = {}) {
  Monitor monitor(std::move(observer));
  monitor.set_deadline(options.max_seconds);
  Likelihood likelihood(model);
  const Index d = model.dimension();
  const double counts = detail::telling_counts(model, options.tolerance);
  Fit fit{{maximally_mixed(d), likelihood.apparatus().first_guess()}};
  if (options.optimizer == Optimizer::kQuasiNewton) {
    detail::fit_by_quasi_newton(likelihood, counts, options, monitor, fit);
  } else {
    detail::fit_by_step_doubling(likelihood, counts, options, monitor, fit);
  }
  detail::assess(likelihood, counts, options.tolerance, fit);
  fit.cancelled = monitor.cancelled();
  return fit;
}

}  // namespace rhobar
