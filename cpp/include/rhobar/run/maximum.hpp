// Sets up and runs the optimisers, and judges how near they came to the maximum.
#pragma once

#include "rhobar/numeric/spectrum.hpp"
#include "rhobar/optimize/step_doubling.hpp"
#include "rhobar/posterior/compiled_model.hpp"
#include "rhobar/run/tuning.hpp"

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

class Maximiser {
 public:
  Maximiser(const CompiledModel& compiled, const FitOptions& options, Observer observer)
      : compiled_(compiled),
        options_(options),
        monitor_(std::move(observer)),
        predictor_(compiled.predictor()),
        counts_(telling_counts(compiled.model(), options.tolerance)),
        fit_{{maximally_mixed(compiled.model().dimension()), compiled.layout().start()}} {
    monitor_.set_deadline(options.max_seconds);
  }

  Fit run() && {
    if (options_.optimizer == Optimizer::kQuasiNewton) {
      by_quasi_newton();
    } else {
      by_step_doubling();
    }
    assess(options_.tolerance);
    fit_.cancelled = monitor_.cancelled();
    return std::move(fit_);
  }

 private:
  // For ρ the conditions are G ≤ Tr(Gρ), G being the slope; each bounded unknown is level or
  // pressed against a bound; everything else is level.
  void assess(double tolerance) {
    const Slopes slopes = predictor_->slopes(fit_.best);
    const Planar slope(slopes.state);
    HermitianSpectrum spectrum(slope.size());
    spectrum.compute(slope, false);
    double steepest =
        spectrum.values().maxCoeff() - dot(slope.values(), Planar(fit_.best.rho).values());
    for (Index i = 0; i < slopes.apparatus.size(); ++i) {
      const double rise = slopes.apparatus[i], value = fit_.best.apparatus[i];
      const double room = rise > 0 ? std::min(1 - value, value + 1e-3) : value;
      steepest = std::max(steepest, std::abs(rise) * (compiled_.layout().is_bounded(i) ? room : 1));
    }
    fit_.log_likelihood = slopes.log_likelihood;
    fit_.optimality = steepest / counts_;
    fit_.converged = fit_.optimality <= tolerance;
  }

  Index iterations_left(Index at_most) const {
    return std::min(options_.most_iterations - fit_.iterations, at_most);
  }

  void by_quasi_newton() {
    const auto& tuning = kRunTuning.maximum;
    const std::unique_ptr<SmoothView> density = compiled_.factor_likelihood();
    for (int restart = 0; restart < tuning.most_restarts && !fit_.converged; ++restart) {
      if (iterations_left(1) < 1 || monitor_.should_stop()) return;
      const double margin = tuning.first_margin * std::pow(tuning.margin_ratio, restart);
      Vector x = density->coordinates_of(fit_.best.inside(margin, compiled_.layout()));
      fit_.iterations +=
          ascend(*density, x,
                 {iterations_left(tuning.quasi_newton_iterations), tuning.least_gain * counts_},
                 monitor_)
              .iterations;
      fit_.best = density->draw_at(x);
      assess(options_.tolerance);
    }
  }

  void by_step_doubling() {
    const std::unique_ptr<PlainView> density = compiled_.angle_likelihood();
    const auto& tuning = kRunTuning.maximum;
    Random random(0, 0);
    Vector x = density->coordinates_of(
        {depolarised(random_state(fit_.best.rho.rows(), random), tuning.mixing_at_start),
         fit_.best.apparatus});
    for (bool gained = true; gained && iterations_left(1) > 0;) {
      const Ascent ascent = step_doubling_ascent(
          std::ref(*density), x, iterations_left(tuning.doubling_iterations), monitor_);
      fit_.iterations += ascent.iterations;
      fit_.best = density->draw_at(x);
      assess(tuning.doubling_tolerance * options_.tolerance);
      gained = ascent.gain > 0 && !fit_.converged;
    }
  }

  const CompiledModel& compiled_;
  const FitOptions& options_;
  Monitor monitor_;
  std::unique_ptr<Predictor> predictor_;
  double counts_;
  Fit fit_;
};

}  // namespace detail

// The prior plays no part, so the result has none of its unknowns.
inline Fit maximum_likelihood(const CompiledModel& compiled, const FitOptions& options = {},
                              Observer observer = {}) {
  return detail::Maximiser(*compiled.with_prior(Prior::kUniform), options, std::move(observer))
      .run();
}

}  // namespace rhobar
