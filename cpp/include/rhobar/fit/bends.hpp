// What faults add to a linear estimate in second order. That counts where the first order vanishes,
// as it does for a turn at a fidelity's maximum.
#pragma once

#include "rhobar/fit/normal_equations.hpp"

namespace rhobar {

// The faults are moved as far as their priors and the counts allow, and all else follows them.
class Bends {
 public:
  // Only the faults among the `pushed` columns are drawn.
  Bends(const Linearised& line, const NormalEquations& equations, Span pushed, Index draws,
        bool is_reported, Monitor& monitor) {
    const Surface& surface = line.surface();
    const auto at = [&](const Draw& draw) {
      Vector means = line.means_at(draw);
      const Vector rescale = surface.ratio_by_rate(
          [&](Index k) { return std::pair{line.point().means[k], means[k]}; });
      surface.for_each_cell([&](Index k, Index row) { means[k] *= rescale[row]; });
      return Bend{means, Planar(is_reported ? surface.compiled().reported(draw) : draw.rho)};
    };
    if (pushed.size == 0) return;
    const Bend here = at(line.point().draw);
    Random random(0, 2);
    for (Index k = 0; k < draws && !monitor.cancelled(); ++k) {
      Vector push = Vector::Constant(line.size(), 0);
      random.fill_normal(&push[line.entries() + pushed.first], pushed.size);
      Vector move = equations.solve(push, until_settled(), monitor).x;
      for (const Span span : single_counts(surface))
        std::fill_n(&move[line.entries() + span.first], span.size, 0);
      Bend& bend = all_.emplace_back(here);
      for (const double sign : {1, -1}) {
        const Bend there = at(line.moved(move, sign, kInfinity));
        add_multiple(-0.5, there.means.data(), bend.means.size(), bend.means.data());
        bend.state = plus(bend.state, -0.5, there.state);
      }
    }
  }

  // Of the miss of an estimate that has these factors on the counts.
  double mean_square(const Planar& observable, const Vector& factors) const {
    double sum = 0;
    for (const auto& [means, state] : all_)
      sum += std::pow(dot(factors, means) - dot(observable.values(), state.values()), 2);
    return all_.empty() ? 0 : sum / all_.size();
  }

 private:
  struct Bend {
    Vector means;
    Planar state;
  };

  // Their errors are too large for a second order to mean anything, and their first order counts.
  static std::vector<Span> single_counts(const Surface& surface) {
    std::vector<Span> all;
    for (const FaultKind& kind : surface.compiled().fault_kinds()) {
      for (const Surface::FaultPart& part : surface.faults()) {
        if (part.name == kind.name && kind.reach == FaultKind::Reach::kOneCount)
          all.push_back(part.columns);
      }
    }
    return all;
  }

  std::vector<Bend> all_;
};

}  // namespace rhobar
