// Where a fit's faults go once the state need not be positive. What only positivity asked of them
// is undone, so a linear estimate about this point does not correct it away.
#pragma once

#include "rhobar/fit/normal_equations.hpp"

namespace rhobar {

// Weighted least squares by Gauss–Newton steps. The weights stay those of the fit, since the means
// may turn negative.
inline FitPoint freed_from_positivity(Surface& surface, FitPoint point, Monitor& monitor) {
  constexpr int kMostSteps = 12, kMostTrials = 6;
  const Matrix& counts = surface.model().counts;
  Vector weights(surface.cells());
  for (Index k = 0; k < weights.size(); ++k) {
    weights[k] = (surface.model().weights(k) > 0) /
                 (std::max(point.means[k], 1.0) + std::pow(point.scatter * point.means[k], 2));
  }
  const auto at = [&](Draw draw) {
    const Prediction& found = surface.predictor().respond(draw);
    FitPoint next{
        std::move(draw), point.scatter, {}, table_of(found.shares), table_of(found.backgrounds)};
    if (next.means.size() == 0) next.means = Vector::Constant(weights.size(), 0);
    next.rates = surface.ratio_by_rate([&](Index k) {
      const double weighted = weights[k] * next.shares[k];
      return std::pair{weighted * (counts(k) - next.means[k]), weighted * next.shares[k]};
    });
    surface.for_each_cell([&](Index k, Index row) {
      next.means[k] += next.rates[row] * next.shares[k];
      next.deviance += weights[k] * std::pow(counts(k) - next.means[k], 2);
    });
    Vector slopes;
    next.log_prior = surface.log_prior(next.draw.apparatus, slopes);
    for (Index k = surface.first_fault(); k < surface.columns(); ++k)
      next.log_prior -= std::pow(next.draw.apparatus[surface.entry_of(k)], 2) / 2;
    return next;
  };
  point = at(point.draw);
  for (int step = 0; step < kMostSteps && !monitor.cancelled(); ++step) {
    const Linearised line(surface, point, StateAxes(surface.model()));
    const Matrix slopes = surface.is_dense() ? line.slopes() : Matrix();
    const Vector ridge = Vector::Constant(line.entries(), line.entries());  // Entries are near 1/d.
    const NormalEquations equations(line, slopes, weights, joined(ridge, line.precisions()));
    Vector slope =
        equations.gradient(equations.standardiser().weighted(as_vector(counts) - point.means));
    add_multiple(1, line.prior_slopes().data(), surface.columns(), slope.data() + line.entries());
    const Vector move = equations.solve(slope, until_settled(), monitor).x;
    double gain = 0;
    for (int trial = 0; trial < kMostTrials && gain == 0; ++trial) {
      FitPoint next = at(line.moved(move, std::pow(0.4, trial)));
      const double rise = next.log_prior - point.log_prior - (next.deviance - point.deviance) / 2;
      if (rise > 0) gain = rise, point = std::move(next);
    }
    if (gain < kRunTuning.fit.least_gain) break;
  }
  return point;
}

}  // namespace rhobar
