// Estimates of Tr ρO that need no prior on ρ: one step of Fisher scoring, with the least variance.
// A fault that only positivity shows is not corrected away. It widens the error bar instead.
#pragma once

#include "rhobar/fit/free_fit.hpp"
#include "rhobar/fit/local_fit.hpp"

namespace rhobar {

struct LinearEstimate {
  double mean, deviation;
};

// How the best linear estimate leans on what was measured.
struct Influence {
  Vector factors;    // On each count.
  Vector along;      // On the slope of each column's prior.
  Vector variances;  // What each of those priors adds.
  double bend = 0;   // The mean square of what the faults add in second order.
};

// It holds buffers, so only one thread may use it.
class LinearModel {
 public:
  // The fit's faults must have the sizes that it was compiled with. Without `is_reported`,
  // estimates are of the model's own state.
  LinearModel(const LocalFit& fit, Monitor& monitor, bool is_reported = true)
      : surface_(fit.surface),
        means_(fit.point.means),
        line_(*surface_,
              surface_->faults().empty() ? fit.point
                                         : freed_from_positivity(*surface_, fit.point, monitor),
              StateAxes(surface_->model())),
        is_moved_(is_reported && surface_->compiled().moves_state()) {
    // Without faults the information is even enough for the solver alone to be quicker.
    constexpr double kCheap = 1 << 24;
    const double work = std::pow(line_.size(), 2) * surface_->cells();
    if (surface_->is_dense() && (work <= kCheap || !surface_->faults().empty()))
      slopes_ = line_.slopes();
  }

  const Linearised& line() const { return line_; }

  // Nothing if the counts leave some part of the observable free.
  std::optional<LinearEstimate> estimate(const ComplexMatrix& observable, Monitor& monitor) const {
    const FitPoint& point = line_.point();
    const std::optional<Influence> found =
        influence(observable, means_, Vector::Constant(point.rates.size(), 1),
                  Vector::Constant(surface_->columns(), 1), monitor);
    if (!found) return std::nullopt;
    double mean = value_of(observable, point.draw) + dot(found->along, line_.prior_slopes());
    double variance = found->bend + sum_of(found->variances.data(), found->variances.size()),
           most = 0;
    for (Index k = 0; k < surface_->cells(); ++k) {
      const double factor = found->factors[k], count = surface_->model().counts(k);
      mean += factor * (count - point.means[k]);
      variance += factor * factor * (count + std::pow(point.scatter * means_[k], 2));
      most = std::max(most, factor * factor);
    }
    // One more count where it would matter most keeps the error bar honest when few went astray.
    return LinearEstimate{mean, std::sqrt(variance + most)};
  }

  // Whether the counts fix every direction of ρ, as they must to fix a random one.
  bool is_complete(Monitor& monitor) const {
    return estimate(line_.axes().matrix(Random(0, 1).normal(line_.entries()).data()).hermitian(),
                    monitor)
        .has_value();
  }

  // If the means were these, each row were counted `longer` times as long, and each column's
  // calibration were repeated `repeats` times. The factors are on the counts over `longer`.
  std::optional<Influence> influence(const ComplexMatrix& observable, const Vector& means,
                                     const Vector& longer, const Vector& repeats,
                                     Monitor& monitor) const {
    // A variance, for a gradient of unit length, that only a free direction gives.
    constexpr double kUnspanned = 1e6;
    const Index n = line_.entries(), columns = surface_->columns();
    Vector gradient = gradient_of(observable), precisions = Vector::Constant(line_.size(), 0);
    const double length = std::sqrt(dot(gradient, gradient));
    if (length <= 1e-13 * std::abs(value_of(observable, line_.point().draw))) {
      const Vector none = Vector::Constant(columns, 0);
      return Influence{Vector::Constant(means.size(), 0), none, none};
    }
    for (Index k = 0; k < columns; ++k) precisions[n + k] = repeats[k] * line_.precisions()[k];
    // Any weights give an unbiased estimate, and more even ones make the equations easier.
    for (const double least :
         {0.0, 0.03 * *std::max_element(means.data(), means.data() + means.size())}) {
      Vector weights(means.size());
      surface_->for_each_cell([&](Index k, Index row) {
        const double shot = std::max(means[k], least + 1 / longer[row]) / longer[row];
        weights[k] = (surface_->model().weights(k) > 0) /
                     (shot + std::pow(line_.point().scatter * means[k], 2));
      });
      const NormalEquations equations(line_, slopes_, weights, precisions);
      // What is left of the gradient bounds the bias, so it must lie far below the error.
      const auto is_solved = [](double left, double variance) {
        return left < std::min(1e-3 * variance, 1e-6);
      };
      auto [x, end] = equations.solve(gradient / length, {is_solved, 400, kUnspanned}, monitor);
      if (end != Solved::End::kSolved) continue;
      x *= length;
      Influence found{equations.factors(x), segment(x, n, columns), segment(x, n, columns)};
      for (Index k = 0; k < columns; ++k) found.variances[k] *= precisions[n + k] * found.along[k];
      found.bend = bend(observable, equations, found.factors, monitor);
      return found;
    }
    return std::nullopt;
  }

 private:
  double value_of(const ComplexMatrix& observable, const Draw& draw) const {
    const ComplexMatrix state = is_moved_ ? surface_->compiled().reported(draw) : draw.rho;
    return dot(Planar(observable).values(), Planar(state).values());
  }

  Vector gradient_of(const ComplexMatrix& observable) const {
    constexpr double kStep = 1e-4;
    Draw draw = line_.point().draw;
    Vector gradient =
        joined(line_.axes().coordinates(
                   is_moved_ ? surface_->compiled().reported({observable, draw.apparatus}, true)
                             : observable),
               Vector::Constant(surface_->columns(), 0));
    for (Index k = surface_->first_fault(); is_moved_ && k < surface_->columns(); ++k) {
      for (const double step : {kStep, -kStep}) {
        draw.apparatus[surface_->entry_of(k)] = line_.value(k) + step;
        gradient[line_.entries() + k] += value_of(observable, draw) / (2 * step);
      }
      draw.apparatus[surface_->entry_of(k)] = line_.value(k);
    }
    line_.axes().project(gradient);
    return gradient;
  }

  // Their errors are too large for a second order to mean anything, and their first order counts.
  std::vector<Span> single_counts() const {
    std::vector<Span> all;
    for (const FaultKind& kind : surface_->compiled().fault_kinds()) {
      for (const Surface::FaultPart& part : surface_->faults()) {
        if (part.name == kind.name && kind.reach == FaultKind::Reach::kOneCount)
          all.push_back(part.columns);
      }
    }
    return all;
  }

  // At a fidelity's maximum a turn has no slope, so the second order counts. The faults are moved
  // as far as their priors and the counts allow, and all else follows them.
  double bend(const ComplexMatrix& observable, const NormalEquations& equations,
              const Vector& factors, Monitor& monitor) const {
    const Index faulty = surface_->columns() - surface_->first_fault();
    constexpr Index kWork = 1 << 24, kFewest = 8, kMost = 256;
    const Index affordable = slopes_.size() > 0 ? kWork / slopes_.size() : 0;
    const Index draws = faulty == 0 ? 0 : std::clamp(affordable, kFewest, kMost);
    const auto miss = [&](const Draw& draw) {
      Vector means = line_.means_at(draw);
      const Vector rescale = surface_->ratio_by_rate(
          [&](Index k) { return std::pair{line_.point().means[k], means[k]}; });
      surface_->for_each_cell([&](Index k, Index row) { means[k] *= rescale[row]; });
      return dot(factors, means) - value_of(observable, draw);
    };
    Random random(0, 2);
    double sum = 0;
    for (Index k = 0; k < draws; ++k) {
      const Vector push = joined(Vector::Constant(line_.size() - faulty, 0), random.normal(faulty));
      Vector move = equations.solve(push, until_settled(), monitor).x;
      for (const Span span : single_counts())
        std::fill_n(&move[line_.entries() + span.first], span.size, 0);
      const double above = miss(line_.moved(move, 1, kInfinity)),
                   below = miss(line_.moved(move, -1, kInfinity));
      sum += std::pow((above + below) / 2 - miss(line_.point().draw), 2) / draws;
    }
    return sum;
  }

  std::shared_ptr<Surface> surface_;
  Vector means_;  // Of the fit, which unlike the line's cannot be negative.
  Linearised line_;
  bool is_moved_;
  Matrix slopes_;
};

}  // namespace rhobar
