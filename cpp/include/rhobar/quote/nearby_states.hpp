// The states at which a measure's tangents are taken. Each is the estimate without positivity,
// moved by noise like its own, and then made positive.
#pragma once

#include "rhobar/fit/linear_model.hpp"
#include "rhobar/quote/measure.hpp"
#include "rhobar/quote/tuning.hpp"

namespace rhobar {

// It holds on to the model. Every matrix that it gives is as the model reports it.
class NearbyStates {
 public:
  struct Point {
    Planar state, noise;
  };

  NearbyStates(const LinearModel& model, Monitor& monitor)
      : model_(model), line_(model.line()), d_(line_.surface().model().dimension()) {
    const auto& tuning = kQuoteTuning;
    const NormalEquations& equations = model.equations();
    const Vector residuals = as_vector(line_.surface().model().counts) - line_.point().means;
    estimate_ =
        plus(Planar(line_.point().draw.rho), 1, step(residuals, line_.prior_slopes(), monitor));
    if (const auto covariance =
            d_ <= tuning.largest_by_metric ? equations.covariance() : std::nullopt)
      set_metric(*covariance);
    Random random(0, 3);
    const Index pairs =
        std::clamp(tuning.pairs_by_dimension / d_, tuning.fewest_pairs, tuning.most_pairs);
    std::vector<Planar> noises;
    for (Index k = 0; k < pairs && !monitor.cancelled(); ++k) {
      Vector counts = random.normal(residuals.size()),
             priors = random.normal(line_.surface().columns());
      for (Index i = 0; i < counts.size(); ++i) counts[i] *= std::sqrt(model.noise_of(i));
      for (Index i = 0; i < priors.size(); ++i) priors[i] *= std::sqrt(line_.precisions()[i]);
      const Planar& noise = noises.emplace_back(step(counts, priors, monitor));
      variance_ += overlap(noise, noise) / (pairs * d_ * d_);
    }
    for (const Planar& noise : noises) {
      for (const double sign : {1, -1})
        points_.push_back({positive(scaled(noise, sign), monitor), reported(scaled(noise, sign))});
    }
  }

  // In pairs, with opposite noise.
  const std::vector<Point>& points() const { return points_; }

  // The estimate without positivity, after a move of the model's own state.
  Planar estimate(const Planar& move) const { return reported(plus(estimate_, 1, move)); }

  // The nearest state to that, and a little inside, where every measure has a slope.
  Planar positive(const Planar& move, Monitor& monitor) const {
    const Planar goal = plus(estimate_, 1, move);
    const Eigensystem found(goal);
    if (!metric_) return reported(with_raised_values(found));
    const double lift = d_ * std::max(std::sqrt(variance_) - found.values[0], 0.0);
    const Planar start(depolarised(goal.matrix(), lift / (1 + lift)));
    const Vector slope =
        as_vector(product(metric_->own, as_column(coordinates_of(plus(goal, -1, start)))));
    const Vector step =
        positive_step({{*metric_}, Matrix(), slope}, {start}, monitor, kQuoteTuning.barrier).step;
    return reported(plus(start, 1, matrix_of(step.data(), d_)));
  }

 private:
  Planar reported(const Planar& own) const { return Planar(model_.reported(own.matrix())); }

  // The move of the state that a change of the counts and of the priors' slopes would give.
  Planar step(const Vector& counts, const Vector& priors, Monitor& monitor) const {
    const NormalEquations& equations = model_.equations();
    Vector slope = equations.gradient(equations.standardiser().weighted(counts));
    add_multiple(1, priors.data(), priors.size(), slope.data() + line_.entries());
    return line_.axes().matrix(equations.solve(slope, until_settled(), monitor).x.data());
  }

  // A count that is near zero fixes its direction far better than the others do. A kink shows that.
  void set_metric(Matrix covariance) {
    const Matrix forbidden = line_.axes().constraints();
    const Index n = covariance.rows();
    double trace = 0;
    for (Index k = 0; k < n; ++k) trace += covariance(k, k);
    add_multiple(trace / n, gram(forbidden).data(), covariance.size(), covariance.data());
    metric_ = {column_gram(solve_lower(lower_factor(covariance), unit_matrix(n))), Matrix(n, 0),
               forbidden};
  }

  // With the same noise in every direction, only the eigenvalues change.
  Planar with_raised_values(const Eigensystem& found) const {
    const double softness = 4 * kQuoteTuning.barrier * variance_;
    const auto raised = [&](Index i, double level) {
      const double excess = found.values[i] - level;
      return (excess + std::sqrt(excess * excess + softness)) / 2;
    };
    double low = found.values[0] - 1, high = found.values[d_ - 1] + d_ * softness;
    for (int k = 0; k < 60; ++k) {
      double trace = 0;
      for (Index i = 0; i < d_; ++i) trace += raised(i, (low + high) / 2);
      (trace > 1 ? low : high) = (low + high) / 2;
    }
    return found.with_values([&](Index i) { return raised(i, low); });
  }

  const LinearModel& model_;
  const Linearised& line_;
  Index d_;
  Planar estimate_;
  double variance_ = 1e-30;  // Of a typical coordinate.
  std::optional<StateBlock> metric_;
  std::vector<Point> points_;
};

}  // namespace rhobar
