// The one local fit: the maximum of the likelihood and the apparatus's priors over positive states,
// with the sizes of any faults, and Laplace's approximation to the evidence.
#pragma once

#include "rhobar/fit/expansion.hpp"
#include "rhobar/fit/positive_step.hpp"
#include "rhobar/optimize/lbfgs.hpp"

namespace rhobar {

// Excess noise is weighed as a fault, though it has no unknowns but its size.
inline const FaultKind& scatter_kind() {
  static const FaultKind kind{
      .name = "scatter", .typical = 0.02, .largest = 0.2, .moves_totals = false};
  return kind;
}

// A fault as a fit holds it, at the size fault.size.
struct HeldFault {
  Fault fault;
  double typical = 0;  // With one, the size follows the counts.
  SizeBelief belief = SizeBelief::known(fault.size);
  double first_error =
      0;                // Where its unknowns start, in units of the size, if not where they were.
  double log_odds = 0;  // Of the prior, against its absence.

  bool is_scatter() const { return fault.name == scatter_kind().name; }
};

// What is kept of a fit's last step, for weighing further faults. It is large.
struct Surroundings {
  Linearised line;
  Expansion expansion;
  std::optional<Arrow> arrow = {};
  Vector step = {};

  Surroundings(Linearised given, const Matrix& slopes)
      : line(std::move(given)),
        expansion(line, slopes, line.surface().weights(line.point()), true) {}
  Surroundings(const Surroundings&) = delete;  // The expansion points to the line.
};

struct LocalFit {
  std::shared_ptr<Surface> surface;
  std::vector<HeldFault> faults;
  FitPoint point = {};
  Face face = {};
  bool is_finished = false;  // False if time ran out.

  // These need a dense surface. The evidence is up to a constant that all fits of one table share.
  double log_evidence = kNaN, fitted = kNaN;
  std::shared_ptr<const Surroundings> surroundings = {};
};

// Of a scatter, from the residuals. Each count tells of it as far as the fit has not used it up.
inline SizeBelief belief_in_scatter(const Matrix& counts, const Vector& means,
                                    const Vector& leverages) {
  return SizeBelief::of(scatter_kind().typical, [&](double scatter) {
    Lanes sum = 0;
    for (Index k = 0, left = counts.size(); left > 0; k += kLanes, left -= kLanes) {
      const Lanes mean = Lanes::load_first(left, means.data() + k);
      const Lanes miss = Lanes::load_first(left, counts.data() + k) - mean,
                  excess = scatter * scatter * mean;
      const Lanes spare = (1 - Lanes::load_first(left, leverages.data() + k)).max(0);
      sum += miss * miss * scatter * scatter / (1 + excess) - spare * log_of_one_plus(excess);
    }
    return sum.sum() / 2;
  });
}

class LocalFitter {
 public:
  // The faults stand in for the model's own.
  LocalFitter(const CompiledModel& compiled, std::vector<HeldFault> faults, Monitor& monitor)
      : monitor_(monitor), fit_{nullptr, std::move(faults)} {
    std::vector<Fault> terms;
    for (const HeldFault& held : fit_.faults) {
      if (!held.is_scatter()) terms.push_back(held.fault);
    }
    fit_.surface = std::make_shared<Surface>(settled(compiled, std::move(terms)));
  }

  // Quasi-Newton steps, which serve at any size, keep the sizes and ignore the scatter.
  LocalFitter& ascend_from(const LocalFit* start) {
    const CompiledModel& compiled = surface().compiled();
    Draw draw{maximally_mixed(compiled.model().dimension()), compiled.layout().start()};
    if (start)
      draw = carried(start->point.draw, start->surface->compiled(), compiled)
                 .inside(1e-3, compiled.layout());
    const std::unique_ptr<SmoothView> density = compiled.factor_likelihood();
    Vector x = density->coordinates_of(draw);
    const auto& tuning = kRunTuning.fit;
    ascend(*density, x,
           {tuning.ascent_iterations, tuning.ascent_gain * std::sqrt(surface().cells())}, monitor_);
    fit_.point = surface().at(density->draw_at(x), scatter());
    fit_.is_finished = !monitor_.should_stop();
    fit_.face = face_by_slope();
    has_own_face_ = true;
    return *this;
  }

  LocalFitter& start_at(const LocalFit& start) {
    Draw draw = carried(start.point.draw, start.surface->compiled(), surface().compiled());
    for_each_term([&](HeldFault& held, Index k) {
      const auto [first, count] = surface().faults()[k].columns;
      if (held.first_error != 0)
        std::fill_n(&draw.apparatus[surface().entry_of(first)], count,
                    std::exchange(held.first_error, 0));
    });
    fit_.point = surface().at(std::move(draw), scatter());
    fit_.face = start.face;
    fit_.is_finished = start.is_finished;
    has_own_face_ = std::isnan(start.log_evidence) && fit_.faults.empty();
    return *this;
  }

  bool is_dense() const { return surface().is_dense(); }

  LocalFit roughly() { return fit_; }

  // Gauss–Newton steps, if the surface is dense. A few faults more than that allows do no harm.
  LocalFit finished(bool at_any_size = false) {
    const auto& tuning = kRunTuning.fit;
    for (int step = 0; at_any_size || is_dense(); ++step) {
      Linearised line(surface(), fit_.point, StateAxes(surface().model(), fit_.face.basis));
      const Matrix slopes = line.slopes();
      const auto near = std::make_shared<Surroundings>(std::move(line), slopes);
      near->expansion.add_walls();
      near->expansion.rest_on(fit_.face);
      set_sizes(near->expansion);
      const Quadratic resting = near->expansion.quadratic(true);
      near->step = near->arrow.emplace(resting.factorised()).solve(resting.slope);
      const std::vector<HeldFault> before = fit_.faults;
      const bool resized = follow_sizes(*near, step < tuning.steps_with_sizes);
      fit_.is_finished = !monitor_.should_stop();
      const bool is_last = step >= tuning.most_steps || !fit_.is_finished;
      // A face that the slope gave is right if nothing is to be gained on it.
      const bool is_there = std::exchange(has_own_face_, false) && !resized &&
                            dot(near->step, resting.slope) / 2 + loss_in_held() < tolerance();
      if (!is_last && !is_there && climb(*near, resized || step == 0)) continue;
      for (Index k = 0; k < std::ssize(before); ++k)
        fit_.faults[k].fault.size = before[k].fault.size;
      fit_.point = near->line.point();
      set_sizes(near->expansion);
      weigh(*near, slopes);
      fit_.surroundings = near;
      break;
    }
    return std::move(fit_);
  }

 private:
  Surface& surface() const { return *fit_.surface; }

  // The deviance of many counts is noisy, so it needs less precision.
  double tolerance() const {
    return kRunTuning.fit.least_gain * std::max(1.0, surface().unknowns() / 32.0);
  }

  double scatter() const {
    for (const HeldFault& held : fit_.faults) {
      if (held.is_scatter()) return held.fault.size;
    }
    return 0;
  }

  // Calls visit(held, its number among the surface's faults) for each that has unknowns.
  template <class Visit>
  void for_each_term(Visit visit) {
    for (HeldFault& held : fit_.faults) {
      for (Index k = 0; k < std::ssize(surface().faults()); ++k) {
        if (surface().faults()[k].name == held.fault.name) visit(held, k);
      }
    }
  }

  void set_sizes(Expansion& expansion) {
    for_each_term([&](const HeldFault& held, Index k) { expansion.set_size(k, held.fault.size); });
  }

  Face face_by_slope() const {
    const Linearised line(surface(), fit_.point, StateAxes(surface().model()));
    const Planar rho(fit_.point.draw.rho);
    const Planar slope =
        line.axes().matrix(line.backward(surface().slopes_in_means(fit_.point)).data());
    // The information along a random direction, as if no mean were far below its pattern's.
    Vector move =
        joined(Random(0, 0).normal(line.entries()), Vector::Constant(surface().columns(), 0));
    const Vector change = line.forward(move);
    const Index settings = surface().model().settings();
    double sum = 1e-9;
    for (Index first = 0; first < change.size(); first += settings) {
      const double least = 0.1 * sum_of(&fit_.point.means.data()[first], settings) / settings;
      for (Index k = first; k < first + settings; ++k)
        sum += change[k] * change[k] / std::max(fit_.point.means[k], least);
    }
    return Face::of(rho, line.axes().pressure(rho, slope), sum / dot(move, move));
  }

  // What would be gained if the held eigenvalues were exactly zero.
  double loss_in_held() const {
    const Planar rho =
        StateAxes(surface().model(), fit_.face.basis).to_basis(Planar(fit_.point.draw.rho));
    double sum = 0;
    for (Index i = 0; i < rho.size(); ++i)
      sum -= fit_.face.holds(i) * fit_.face.values[i] * rho.real(i, i);
    return sum;
  }

  // Updates the beliefs, and if it `may`, any size that is far from its own. Says if it did.
  bool follow_sizes(const Surroundings& near, bool may) {
    for_each_term([&](HeldFault& held, Index k) {
      if (held.typical > 0)
        held.belief = near.expansion.belief(k, held.typical, *near.arrow, near.step);
    });
    bool resized = false;
    for (HeldFault& held : fit_.faults) {
      if (held.is_scatter() && held.typical > 0) {
        const Vector leverages =
            near.expansion.leverages(*near.arrow, near.expansion.fitted(*near.arrow));
        held.belief = belief_in_scatter(surface().model().counts, fit_.point.means, leverages);
      }
      const double change = std::abs(std::log(held.belief.centre / held.fault.size));
      if (!(may && held.typical > 0 &&
            change > std::min(kRunTuning.fit.settled_size, held.belief.spread / 2 + 0.01)))
        continue;
      held.fault.size = held.belief.centre;
      resized = true;
    }
    return resized;
  }

  double value_at(const FitPoint& point) {
    Vector multiples = Vector::Constant(std::ssize(surface().faults()), 1);
    for_each_term([&](const HeldFault& held, Index k) {
      multiples[k] = held.fault.size / surface().faults()[k].unit;
    });
    double value = point.log_prior - point.deviance / 2;
    for (Index k = 0; k < multiples.size(); ++k) {
      const auto [first, count] = surface().faults()[k].columns;
      const double* errors = point.draw.apparatus.data() + surface().entry_of(first);
      value -= dot(errors, errors, count) / (2 * multiples[k] * multiples[k]);
    }
    return value;
  }

  // Takes the best of some ever shorter steps. False if that gains too little to go on for.
  bool climb(Surroundings& near, bool goes_on) {
    constexpr int kMostTrials = 12;
    constexpr double kShorter = 0.4;
    const Linearised& line = near.line;
    set_sizes(near.expansion);
    const PositiveStep found =
        positive_step(near.expansion.quadratic(false),
                      {line.axes().to_basis(Planar(line.point().draw.rho))}, monitor_);
    const Vector move = near.expansion.move_of(found.step);
    const double here = value_at(line.point());
    double gain = 0, length = 1;
    for (int trial = 0; trial < kMostTrials; ++trial, length *= kShorter) {
      FitPoint point = surface().at(line.moved(move, length), line.point().scatter);
      const double rise = value_at(point) - here;
      if (!(rise > gain) && (gain > 0 || found.gain < tolerance())) break;
      if (!(rise > gain)) continue;
      gain = rise;
      fit_.point = std::move(point);
      if (gain > 0.7 * found.gain) break;
    }
    if (!goes_on && gain < tolerance()) return false;
    if (std::isfinite(found.faces[0].values.sum()))
      fit_.face = {line.axes().vectors_to_lab(found.faces[0].basis), found.faces[0].values};
    if (scatter() != fit_.point.scatter) fit_.point = surface().at(fit_.point.draw, scatter());
    return true;
  }

  // The state and the rest of the apparatus cost all fits the same, unless a scatter widens them.
  void weigh(const Surroundings& near, const Matrix& slopes) {
    fit_.fitted = near.expansion.fitted(*near.arrow);
    fit_.log_evidence = value_at(fit_.point) - near.expansion.cost_of_faults(*near.arrow);
    for (const HeldFault& held : fit_.faults) fit_.log_evidence -= held.belief.cost;
    if (fit_.point.scatter == 0) return;
    FitPoint plain = fit_.point;
    plain.scatter = 0;
    Expansion sharp(near.line, slopes, surface().weights(plain), true);
    sharp.add_walls();
    sharp.rest_as(near.expansion);
    fit_.log_evidence += sharp.log_volume_of_rest(sharp.quadratic(true).factorised()) -
                         near.expansion.log_volume_of_rest(*near.arrow);
    for (Index k = 0; k < surface().cells(); ++k)
      fit_.log_evidence -=
          0.5 * std::log1p(std::pow(fit_.point.scatter, 2) * surface().model().counts(k));
  }

  Monitor& monitor_;
  LocalFit fit_;
  bool has_own_face_ = false;
};

}  // namespace rhobar
