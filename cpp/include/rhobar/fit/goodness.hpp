// The one fit statistic: the best fit's deviance, against the distribution that noise gives it.
// With large counts that is χ². With small ones, it is the scaled χ² of the same mean and variance.
#pragma once

#include <unsupported/Eigen/SpecialFunctions>

#include "rhobar/fit/local_fit.hpp"
#include "rhobar/fit/normal_equations.hpp"
#include "rhobar/model/repeats.hpp"

namespace rhobar {

inline constexpr double kMisfit = 0.005, kTooGood = 0.001;  // Chances.

struct Goodness {
  double deviance = kNaN;
  // The deviance that noise gives on average. It is 0 if no count is spare, though positivity is
  // then still tested.
  Index degrees_of_freedom = 0;
  double p_value = kNaN;
  bool is_too_good = false;  // The counts scatter far less than shot noise, as averages do.
  Matrix expected = {},
         residuals = {};  // The best fit's means, and the signed roots of the deviances.

  bool fits() const { return p_value >= kMisfit; }
};

// That a scaled χ² with these moments exceeds `value`.
inline double chance_above(double value, double mean, double variance) {
  const double shape = mean * mean / variance, ratio = std::max(value, 0.0) / mean;
  if (!(ratio < kInfinity)) return 0;
  if (shape < 1000) return Eigen::numext::igammac(shape, shape * ratio);
  // Wilson and Hilferty's rule, where the series would be slow.
  return 0.5 * std::erfc((std::cbrt(ratio) - 1 + 1 / (9 * shape)) * std::sqrt(4.5 * shape));
}

namespace detail {

inline constexpr double kThin = 5;  // A mean count.

// A deviance, with its moments if nothing but the rates had been fitted.
struct Statistic {
  double deviance = 0, mean = 0, variance = 0;
  double thin = 0;  // The part of the mean that comes from small counts.

  Statistic(const Matrix& counts, const Vector& means, double scatter, bool constant_source) {
    deviance =
        std::max(sum_of(deviances_of(counts.data(), means, scatter).data(), means.size()), 0.0);
    Vector totals = Vector::Constant(constant_source ? 1 : counts.rows(), 0);
    for (Index k = 0; k < means.size(); ++k) totals[k % totals.size()] += means[k];
    for (Index k = 0; k < means.size(); ++k) add(means[k], totals[k % totals.size()]);
  }

  // Given its rate's total, a count is binomial.
  void add(double expected, double total) {
    constexpr double kLarge = 50;
    if (expected < 1e-9 || total < 0.5) return;
    const double share = std::min(expected / total, 1.0), trials = std::round(total);
    if (expected > kLarge) {
      mean += (1 - share) * (1 + (1 + share) / (6 * expected));
      variance += 2 * (1 - share) * (1 + (1 + share) / (6 * expected));
      return;
    }
    const double rare = std::min(share, 1 - share), centre = share * trials,
                 log_centre = std::log(centre);
    double first = 0, second = 0, chance = std::exp(trials * std::log1p(-rare));
    for (double k = 0; k <= trials && (k <= rare * trials || chance > 1e-7 * rare); ++k) {
      const double count = share > 0.5 ? trials - k : k;
      const double own =
          2 * ((count > 0 ? count * (std::log(count) - log_centre) : 0) - count + centre);
      first += chance * own, second += chance * own * own;
      chance *= (trials - k) / (k + 1) * rare / (1 - rare);
    }
    mean += first;
    // The counts of one total move together, which the last two terms allow for.
    variance += (second - first * first) * (1 + 1 / trials) + 2 * share * first;
    thin += expected < kThin ? first : 0;
  }

  double freedom(double fitted) const { return std::max(std::round(mean - fitted), 1.0); }

  // Small counts give up about one for each unknown too, but only to within a share.
  double chance(double fitted) const {
    constexpr double kDoubt = 0.25;
    if (!(mean > 1e-9)) return deviance < 10;
    const double left = freedom(fitted), doubt = kDoubt * fitted * thin / mean;
    return chance_above(deviance, left, std::max(variance / mean, 0.5) * left + doubt * doubt);
  }

  // The shortfall must be large as well as rare.
  bool is_too_good(double fitted) const {
    const double left = freedom(fitted);
    return left >= 3 && deviance < 0.8 * left && thin < 0.1 * mean && 1 - chance(fitted) < kTooGood;
  }
};

// Whether rows with the same measurements agree better than shot noise allows. It takes no fit,
// since copies magnify the noise that they share, and that passes for a fault. A real fault can
// only set the rows further apart.
inline bool are_copies(const Model& model, const Repeats& repeats) {
  const Index rows = model.settings(), patterns = model.counts.cols();
  if (!repeats.any() || model.counts.sum() < kThin * rows) return false;
  const Matrix sums = repeats.summed(model.counts.data(), patterns);
  Index counted = 0;
  for (Index j = 0; j < patterns; ++j) counted += sum_of(&sums(0, j), sums.rows()) > 0;
  const bool is_by_time = counted == 1;
  Vector shares = model.totals(), means(model.counts.size());
  for (Index row = 0; is_by_time && row < rows; ++row) shares[row] = model.weights.row(row).sum();
  const Matrix wholes = repeats.summed(shares.data(), 1);
  for (Index k = 0; k < means.size(); ++k) {
    const Index row = k % rows, group = repeats.groups[row];
    const double share = shares[row] / std::max(wholes(group), 1e-300);
    means[k] = std::max(share * sums(group, k / rows), kSmallestMean);
  }
  Statistic within(model.counts, means, 0, is_by_time);
  const Statistic between(sums, as_vector(repeats.summed(means.data(), patterns)), 0, is_by_time);
  within.mean -= between.mean, within.variance -= between.variance;
  return within.is_too_good(0);
}

// The trace of the hat matrix, where that cannot be formed: from how far noise moves the fit.
inline double fitted_by_probes(const LocalFit& fit, Monitor& monitor) {
  constexpr Index kProbes = 2;
  Surface& surface = *fit.surface;
  const Linearised line(surface, fit.point, StateAxes(surface.model(), fit.face.basis));
  Vector weights = surface.weights(fit.point);
  // A weight above that of one count would only slow the solver.
  for (double& weight : weights) weight = std::min(weight, 1.0);
  const Matrix none;
  Vector precisions = joined(Vector::Constant(line.entries(), 0), line.precisions());
  const double firmest = 1e4 * surface.model().counts.sum() + 1;
  for (Index k = 0; k < line.entries(); ++k)
    precisions[k] = kRunTuning.fit.least_precision + fit.face.stiffness(k, firmest);
  const NormalEquations equations(line, none, weights, precisions);
  Random random(0, 3);
  double sum = 0;
  for (Index probe = 0; probe < kProbes; ++probe) {
    const Vector slope = equations.gradient(equations.standardiser().noise(random));
    sum += dot(slope, equations.solve(slope, until_settled(), monitor).x) / kProbes;
  }
  return sum;
}

// Whether the counts outnumber what the state and the apparatus can fit without any fault.
inline bool has_spare_counts(const LocalFit& fit, Monitor& monitor) {
  Surface& surface = *fit.surface;
  const Model& model = surface.model();
  const Linearised line(surface, fit.point, StateAxes(model));
  // At a mixed state every outcome that can occur has a mean.
  const FitPoint mixed =
      surface.at({depolarised(fit.point.draw.rho, 0.5), fit.point.draw.apparatus}, 0);
  const Vector totals = model.totals();
  Vector weights = Vector::Constant(surface.cells(), 0);
  double spare = 0;
  surface.for_each_cell([&](Index k, Index row) {
    if (!(model.weights(k) > 0 && totals[row] > 0 && mixed.means[k] > 1e-12 * totals[row])) return;
    weights[k] = 1 / mixed.means[k];
    ++spare;
  });
  for (Index row = 0; row < (model.constant_source ? 1 : model.settings()); ++row)
    spare -= totals[row] > 0;
  const Index base = line.entries() + surface.first_fault();
  if (spare < 1 || spare >= base || monitor.cancelled()) return spare >= 1;
  if (!surface.is_dense()) return spare > fit.fitted + 1;
  const Linearised inside(surface, mixed, StateAxes(model));
  Expansion expansion(inside, inside.slopes(), weights, true);
  for (Index k = 0; k < std::ssize(surface.faults()); ++k) expansion.set_size(k, 1e-15);
  // A prior as weak as these is no calibration, however few the counts are.
  for (Index k = 0, column = -line.entries(); k < base; ++k, ++column) {
    const bool is_bounded = column >= 0 && inside.is_bounded(column);
    const double weakest =
        is_bounded ? kRunTuning.fit.bounded_precision * std::pow(inside.value(column), 2) + 0.01
                   : 1.05;
    if (expansion.precisions()[k] < weakest)
      expansion.precisions()[k] = 1e-7 * (1 + totals[0] * 1e-3);
  }
  return spare - expansion.fitted(expansion.quadratic(false).factorised(), false) > 0.5;
}

}  // namespace detail

// `model` is the fit's own, or one with the rows that the fit's has summed.
inline Goodness goodness_of(LocalFit fit, const Model& model, const Vector& means,
                            Monitor& monitor) {
  const double scatter = fit.point.scatter;
  if (std::isnan(fit.fitted)) fit.fitted = detail::fitted_by_probes(fit, monitor);
  const detail::Statistic rows(model.counts, means, scatter, model.constant_source);
  Goodness found{rows.deviance, std::lround(rows.freedom(fit.fitted)), rows.chance(fit.fitted)};
  const Repeats repeats(model, false);
  // Sums say nothing if each row has unknowns of its own.
  const bool pools = repeats.any() && scatter == 0 &&
                     fit.surface->first_fault() < model.settings() &&
                     (fit.faults.empty() || !fit.surface->compiled().tells_repeats_apart());
  if (pools) {
    const Index patterns = model.counts.cols();
    const detail::Statistic sums(repeats.summed(model.counts.data(), patterns),
                                 as_vector(repeats.summed(means.data(), patterns)), 0,
                                 model.constant_source);
    // Thin rows show a misfit only in their sums.
    if (const double chance = sums.chance(fit.fitted); chance < kMisfit && chance < found.p_value)
      found = {sums.deviance, std::lround(sums.freedom(fit.fitted)), chance};
  }
  // Inferred faults widen what is expected, and stated ones may be overstated.
  const bool is_plain = fit.faults.empty() && model.imperfections.empty();
  // A state well inside, whose fit noise has pushed to a face, can use up all of its unknowns.
  const double directions =
      std::pow(model.dimension(), 2) - (model.preserves_trace ? model.dimension() : 1);
  found.is_too_good = (is_plain && rows.is_too_good(std::max(fit.fitted, directions))) ||
                      detail::are_copies(model, repeats);
  if (model.counts.size() == fit.surface->cells() && !detail::has_spare_counts(fit, monitor)) {
    found.degrees_of_freedom = 0;
    found.is_too_good = false;
  }
  const Vector deviances = deviances_of(model.counts.data(), means, scatter);
  found.expected = found.residuals = model.counts;
  for (Index k = 0; k < means.size(); ++k) {
    found.expected(k) = means[k];
    found.residuals(k) =
        std::copysign(std::sqrt(std::max(deviances[k], 0.0)), model.counts(k) - means[k]);
  }
  return found;
}

inline Goodness goodness_of(const LocalFit& fit, Monitor& monitor) {
  return goodness_of(fit, fit.surface->model(), fit.point.means, monitor);
}

}  // namespace rhobar
