// The mean counts as a linear function of ρ and the apparatus, about one point. A move holds the
// coordinates of ρ and then the surface's columns. An unknown in the unit interval moves in its
// logarithm.
#pragma once

#include "rhobar/fit/arrow.hpp"
#include "rhobar/fit/state_axes.hpp"
#include "rhobar/fit/surface.hpp"

namespace rhobar {

// Puts changes of the means in units of their noise, and takes out what the rates could mimic.
class Standardiser {
 public:
  Standardiser(const Surface& surface, const FitPoint& point, Vector weights)
      : settings_(surface.model().settings()),
        is_constant_(surface.model().constant_source),
        roots_(std::move(weights)),
        along_(roots_.size()) {
    for (Index k = 0; k < roots_.size(); ++k)
      along_[k] = (roots_[k] = std::sqrt(roots_[k])) * std::max(point.shares[k], 0.0);
    const Vector squares = sums_along(along_.data());
    surface.for_each_cell(
        [&](Index k, Index row) { along_[k] /= std::sqrt(squares[row] + 1e-300); });
    for (Index row = 0; row < (is_constant_ ? 1 : settings_); ++row)
      log_volume_ += 0.5 * std::log(squares[row] + 1e-300);
  }

  double root(Index k) const { return roots_[k]; }
  double leverage_of_rate(Index k) const { return along_[k] * along_[k]; }
  double log_volume() const { return log_volume_; }  // Of the rates, as in Arrow.

  RHOBAR_HOT void apply(double* change) const {
    for (Index k = 0; k < roots_.size(); ++k) change[k] *= roots_[k];
    const Vector parts = sums_along(change);
    for (Index first = 0; first < roots_.size(); first += settings_) {
      for (Index row = 0; row < settings_; ++row)
        change[first + row] -= parts[row] * along_[first + row];
    }
  }

  Matrix applied(Matrix columns) const {
    for (Index j = 0; j < columns.cols(); ++j) apply(&columns(0, j));
    return columns;
  }

  // The weights times that part of a change which the rates cannot mimic.
  Vector weighted(Vector change) const {
    apply(change.data());
    for (Index k = 0; k < roots_.size(); ++k) change[k] *= roots_[k];
    return change;
  }

  // Slopes in the means, as white noise in the counts would give them.
  Vector noise(Random& random) const {
    Vector change = random.normal(roots_.size());
    for (Index k = 0; k < roots_.size(); ++k) change[k] = roots_[k] > 0 ? change[k] / roots_[k] : 0;
    return weighted(std::move(change));
  }

 private:
  Vector sums_along(const double* values) const {
    Vector sums = Vector::Constant(settings_, 0);
    for (Index first = 0; first < roots_.size(); first += settings_) {
      for (Index row = 0; row < settings_; ++row)
        sums[row] += along_[first + row] * values[first + row];
    }
    return is_constant_ ? Vector::Constant(settings_, sum_of(sums.data(), settings_)) : sums;
  }

  Index settings_;
  bool is_constant_;
  Vector roots_, along_;
  double log_volume_ = 0;
};

class Linearised {
 public:
  // The surface must outlive this.
  Linearised(Surface& surface, FitPoint point, StateAxes axes)
      : surface_(surface),
        point_(std::move(point)),
        axes_(std::move(axes)),
        scales_(Vector::Constant(surface.columns(), 1)),
        precisions_(scales_),
        prior_slopes_(scales_),
        offset_(means_at({Planar(point_.draw.rho.rows()).matrix(), point_.draw.apparatus})) {
    constexpr double kStep = 1e-5;
    Vector nudge = Vector::Constant(size(), kStep), here, there;
    surface.log_prior(point_.draw.apparatus, here);
    surface.log_prior(moved(nudge, 1, kInfinity).apparatus, there);
    for (Index k = 0; k < surface.columns(); ++k) {
      const Index entry = surface.entry_of(k);
      prior_slopes_[k] = -value(k);
      if (k >= surface.first_fault()) continue;
      if (is_bounded(k)) scales_[k] = value(k);
      prior_slopes_[k] = here[entry] * scales_[k];
      precisions_[k] =
          std::max((here[entry] - there[entry]) * scales_[k] / kStep, 0.0) +
          (is_bounded(k) ? kRunTuning.fit.bounded_precision * value(k) * value(k) + 1e-3
                         : kRunTuning.fit.least_precision);
    }
  }

  Surface& surface() const { return surface_; }
  const FitPoint& point() const { return point_; }
  const StateAxes& axes() const { return axes_; }
  Index entries() const { return axes_.size(); }
  Index size() const { return entries() + surface_.columns(); }

  // By column: each unknown, and the slope and a diagonal curvature of its prior and calibration.
  double value(Index k) const { return point_.draw.apparatus[surface_.entry_of(k)]; }
  bool is_bounded(Index k) const {
    return surface_.compiled().layout().is_bounded(surface_.entry_of(k));
  }
  const Vector& prior_slopes() const { return prior_slopes_; }
  const Vector& precisions() const { return precisions_; }

  Draw moved(const Vector& move, double length, double highest = 1) const {
    constexpr double kLongest = 5;  // An exponential is far from its tangent by then.
    Draw draw{plus(Planar(point_.draw.rho), length, axes_.matrix(move.data())).hermitian(),
              point_.draw.apparatus};
    for (Index k = 0; k < surface_.columns(); ++k) {
      const double step = length * move[entries() + k];
      const double tame = k < surface_.first_fault() ? std::clamp(step, -kLongest, kLongest) : step;
      draw.apparatus[surface_.entry_of(k)] =
          is_bounded(k) ? std::clamp(value(k) * std::exp(tame), 1e-12, highest) : value(k) + tame;
    }
    return draw;
  }

  // At the point's rates. The state need not be positive.
  Vector means_at(const Draw& draw) const { return means_of(surface_.predictor().respond(draw)); }

  Vector means_of(const Prediction& found) const {
    Vector means = table_of(found.shares);
    surface_.for_each_cell([&](Index k, Index row) { means[k] *= point_.rates[row]; });
    add_multiple(1, table_of(found.backgrounds).data(), found.backgrounds.size(), means.data());
    return means;
  }

  // A row for each count and a column for each entry of a move. The means are affine in ρ.
  Matrix slopes() const {
    Matrix result(surface_.cells(), size());
    for (Index k = 0; k < entries(); ++k)
      std::copy_n(response(axes_.axis(k)).data(), result.rows(), &result(0, k));
    if (surface_.columns() == 0) return result;
    const Matrix others = surface_.predictor().mean_slopes(point_.draw, point_.rates);
    for (Index k = 0; k < surface_.columns(); ++k) {
      const double* given = &others(0, surface_.slope_column_of(k));
      for (Index i = 0; i < result.rows(); ++i) result(i, entries() + k) = scales_[k] * given[i];
    }
    return result;
  }

  // The product of those slopes with a move, for a model too large to hold them. Terms give only
  // their slopes backwards, so the apparatus takes a central difference.
  Vector forward(const Vector& move) const {
    Vector change = response(axes_.matrix(move.data()).hermitian());
    double largest = 0;
    for (Index k = entries(); k < size(); ++k) largest = std::max(largest, std::abs(move[k]));
    if (largest == 0) return change;
    for (const double step : {1e-5 / largest, -1e-5 / largest}) {
      const Vector means = means_at({point_.draw.rho, moved(move, step, kInfinity).apparatus});
      add_multiple(0.5 / step, means.data(), means.size(), change.data());
    }
    return change;
  }

  // The gradient of the sum of the means with these factors.
  Vector backward(const Vector& factors) const {
    RowMatrix by_share(point_.rates.size(), factors.size() / point_.rates.size()),
        by_mean = by_share;
    surface_.for_each_cell([&](Index k, Index row) {
      const Index pattern = k / by_share.rows();
      by_share(row, pattern) = point_.rates[row] * (by_mean(row, pattern) = factors[k]);
    });
    const Slopes found = surface_.predictor().pull_back(point_.draw, by_share, by_mean);
    Vector own = scales_;
    for (Index k = 0; k < own.size(); ++k) own[k] *= found.apparatus[surface_.entry_of(k)];
    return joined(axes_.coordinates(found.state), own);
  }

 private:
  Vector response(ComplexMatrix matrix) const {
    Vector change = means_at({std::move(matrix), point_.draw.apparatus});
    add_multiple(-1, offset_.data(), change.size(), change.data());
    return change;
  }

  Surface& surface_;
  FitPoint point_;
  StateAxes axes_;
  Vector scales_, precisions_, prior_slopes_, offset_;
};

}  // namespace rhobar
