// Estimates of Tr ρO that need no prior on ρ: one step of Fisher scoring, with the least variance.
// A fault that only positivity shows is not corrected away. It widens the error bar instead.
#pragma once

#include "rhobar/fit/bends.hpp"
#include "rhobar/fit/free_fit.hpp"
#include "rhobar/fit/local_fit.hpp"

namespace rhobar {

// Each vector holds what one deviation of each of some independent errors adds to the estimate.
struct LinearEstimate {
  double mean;
  Vector by_count, by_scatter;  // The second is empty if the means do not scatter.
  Vector by_column;             // The error of each column's prior or calibration.
  // A variance. One more count where it would matter most keeps the error bar honest when few went
  // astray.
  double one_count;
  Vector bends;  // The variance that each fault adds in second order.

  double variance() const {
    return dot(by_count, by_count) + dot(by_scatter, by_scatter) + dot(by_column, by_column) +
           one_count + sum_of(bends.data(), bends.size());
  }
};

// How the best linear estimate leans on what was measured.
struct Influence {
  Vector factors;    // On each count.
  Vector along;      // On the slope of each column's prior.
  Vector variances;  // What each of those priors adds.
  Vector bends;      // As in LinearEstimate.
};

// It holds buffers, so only one thread may use it.
class LinearModel {
 public:
  // The fit's faults must have the sizes that it was compiled with. Without `is_reported`,
  // estimates are of the model's own state.
  LinearModel(const LocalFit& fit, Monitor& monitor, bool is_reported = true)
      : surface_(fit.surface),
        line_(*surface_,
              surface_->faults().empty() ? fit.point
                                         : freed_from_positivity(*surface_, fit.point, monitor),
              StateAxes(surface_->model())),
        is_moved_(is_reported && surface_->compiled().moves_state()),
        counted_{fit.point.means, Vector::Constant(fit.point.rates.size(), 1),
                 Vector::Constant(surface_->columns(), 1)} {
    // Without faults the information is even enough for the solver alone to be quicker.
    constexpr double kCheap = 1 << 24;
    const double work = std::pow(line_.size(), 2) * surface_->cells();
    if (surface_->is_dense() && (work <= kCheap || !surface_->faults().empty()))
      slopes_ = line_.slopes();
  }

  const Linearised& line() const { return line_; }
  bool has_slopes() const { return slopes_.size() > 0; }
  const NormalEquations& equations() const { return solver_for(counted_, 0).equations; }

  // Any Hermitian matrix, as the fit would report it.
  ComplexMatrix reported(ComplexMatrix own) const {
    if (!is_moved_) return own;
    return surface_->compiled().reported({std::move(own), line_.point().draw.apparatus});
  }

  // The variance of each count about its mean, as the count itself shows it.
  double noise_of(Index k) const {
    return surface_->model().counts(k) + std::pow(scatter_of(k), 2);
  }

  // Nothing if the counts leave some part of the observable free.
  std::optional<LinearEstimate> estimate(const ComplexMatrix& observable, Monitor& monitor) const {
    const FitPoint& point = line_.point();
    const std::optional<Influence> found = influence(observable, counted_, monitor);
    if (!found) return std::nullopt;
    LinearEstimate result{
        value_of(observable, point.draw) + dot(found->along, line_.prior_slopes()),
        found->factors,
        point.scatter > 0 ? found->factors : Vector(),
        found->along,
        0,
        found->bends};
    for (Index k = 0; k < surface_->cells(); ++k) {
      const double factor = found->factors[k], count = surface_->model().counts(k);
      result.mean += factor * (count - point.means[k]);
      result.by_count[k] *= std::sqrt(count);
      if (point.scatter > 0) result.by_scatter[k] *= scatter_of(k);
      result.one_count = std::max(result.one_count, factor * factor);
    }
    for (Index k = 0; k < surface_->columns(); ++k)
      result.by_column[k] *= std::sqrt(line_.precisions()[k]);
    return result;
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
    return influence(observable, {means, longer, repeats}, monitor);
  }

 private:
  struct Solver {
    NormalEquations equations;
    std::vector<Bends> bends = {};  // Of all faults, and then of each if there are several.
  };

  // Any weights give an unbiased estimate, and more even ones make the equations easier. So there
  // is a second solver for where the first fails. Each is made when it is needed.
  struct Design {
    Vector means;  // Of the fit, which unlike the line's cannot be negative.
    Vector longer, repeats;
    mutable std::array<std::optional<Solver>, 2> solvers = {};
  };

  double scatter_of(Index k) const { return line_.point().scatter * counted_.means[k]; }

  Solver& solver_for(const Design& design, int number) const {
    const auto& [means, longer, repeats, solvers] = design;
    if (solvers[number]) return *design.solvers[number];
    const double least =
        0.03 * number * *std::max_element(means.data(), means.data() + means.size());
    Vector weights(means.size()), precisions = Vector::Constant(line_.size(), 0);
    surface_->for_each_cell([&](Index k, Index row) {
      const double times = design.longer[row], mean = design.means[k];
      weights[k] = (surface_->model().weights(k) > 0) / (std::max(mean, least + 1 / times) / times +
                                                         std::pow(line_.point().scatter * mean, 2));
    });
    for (Index k = 0; k < surface_->columns(); ++k)
      precisions[line_.entries() + k] = repeats[k] * line_.precisions()[k];
    return design.solvers[number].emplace(Solver{{line_, slopes_, weights, precisions}});
  }

  std::optional<Influence> influence(const ComplexMatrix& observable, const Design& design,
                                     Monitor& monitor) const {
    // A variance, for a gradient of unit length, that only a free direction gives.
    constexpr double kUnspanned = 1e6;
    const Index n = line_.entries(), columns = surface_->columns();
    const Vector gradient = gradient_of(observable);
    const double length = std::sqrt(dot(gradient, gradient));
    if (length <= 1e-13 * std::abs(value_of(observable, line_.point().draw))) {
      const Vector none = Vector::Constant(columns, 0);
      return Influence{Vector::Constant(surface_->cells(), 0), none, none,
                       Vector::Constant(std::ssize(surface_->faults()), 0)};
    }
    for (const int number : {0, 1}) {
      Solver& solver = solver_for(design, number);
      // What is left of the gradient bounds the bias, so it must lie far below the error.
      const auto is_solved = [](double left, double variance) {
        return left < std::min(1e-3 * variance, 1e-6);
      };
      auto [x, end] =
          solver.equations.solve(gradient / length, {is_solved, 400, kUnspanned}, monitor);
      if (end != Solved::End::kSolved) continue;
      x *= length;
      Influence found{
          solver.equations.factors(x), segment(x, n, columns), segment(x, n, columns), {}};
      for (Index k = 0; k < columns; ++k)
        found.variances[k] *= solver.equations.precisions()[n + k] * found.along[k];
      found.bends = bends_of(Planar(observable), solver, found.factors, monitor);
      return found;
    }
    return std::nullopt;
  }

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

  // All faults together give the total, and each alone gives its share.
  Vector bends_of(const Planar& observable, Solver& solver, const Vector& factors,
                  Monitor& monitor) const {
    constexpr Index kWork = 1 << 24, kFewest = 8, kMost = 256;
    const std::vector<Surface::FaultPart>& faults = surface_->faults();
    if (faults.empty()) return {};
    if (solver.bends.empty()) {
      const Index first = surface_->first_fault();
      const Index draws = std::clamp(slopes_.size() ? kWork / slopes_.size() : 0, kFewest, kMost);
      const auto add = [&](Span pushed, Index count) {
        solver.bends.emplace_back(line_, solver.equations, pushed, count, is_moved_, monitor);
      };
      add({first, surface_->columns() - first}, draws);
      for (const Surface::FaultPart& fault : faults)
        add(fault.columns, faults.size() > 1 ? std::max<Index>(draws / 8, 2) : 0);
    }
    Vector shares(faults.size());
    for (Index k = 0; k < shares.size(); ++k)
      shares[k] = solver.bends[k + 1].mean_square(observable, factors) + 1e-100;
    shares *=
        solver.bends[0].mean_square(observable, factors) / sum_of(shares.data(), shares.size());
    return shares;
  }

  std::shared_ptr<Surface> surface_;
  Linearised line_;
  bool is_moved_;
  Matrix slopes_;
  Design counted_;
};

}  // namespace rhobar
