// One transition of the no-U-turn sampler (Hoffman and Gelman 2014, with Betancourt's
// multinomial choice).
#pragma once

#include <bit>
#include <cmath>

#include "rhobar/mcmc/dynamics.hpp"
#include "rhobar/mcmc/monitor.hpp"

namespace rhobar {

class NutsTree {
 public:
  static constexpr int kDeepest = 10;

  explicit NutsTree(Index size) : marks_(kDeepest) {
    ends_[0].momentum.setZero(round_up(size, kLanes));
  }

  template <Dynamics D>
  RHOBAR_HOT Transition move(D& dynamics, Choice& current, double step, int most_depth,
                             Random& random, Monitor& monitor) {
    ends_[0].point = current;
    dynamics.launch(ends_[0], random);
    ends_[1] = ends_[0];
    start_energy_ = dynamics.energy(ends_[0]);
    transition_ = {};
    candidate_.row.resize(current.row.size());
    double weight = 1;
    for (int depth = 0; depth < most_depth; ++depth) {
      const bool forward = random.uniform() < 0.5;
      step_ = forward ? step : -step;
      const double added = grow(dynamics, ends_[forward], depth, random, monitor);
      if (added == 0) break;
      if (random.uniform() * weight < added) std::swap(current, candidate_);
      weight += added;
      if (has_turned<D>(ends_[0].point.position, ends_[0].momentum, ends_[1], 1)) break;
    }
    transition_.acceptance /= std::max<Index>(transition_.evaluations / D::kGradients, 1);
    return transition_;
  }

 private:
  // The first state of a subtree that is still being built.
  struct Mark {
    Vector position, momentum;
  };

  template <class D>
  static bool has_turned(const Vector& position, const Vector& momentum, const Motion& end,
                         double direction) {
    Lanes span2 = 0, along[2] = {span2, span2}, speed2[2] = {span2, span2};
    for (Index i = 0; i < position.size(); i += kLanes) {
      const Lanes span = lanes_at(end.point.position.data() + i) - lanes_at(position.data() + i);
      const Lanes first = lanes_at(momentum.data() + i), last = lanes_at(end.momentum.data() + i);
      span2 += span * span;
      along[0] += span * first;
      along[1] += span * last;
      speed2[0] += first * first;
      speed2[1] += last * last;
    }
    const double bound = D::kTurnCosine * D::kTurnCosine * span2.sum();
    const auto turned = [&](int side) {
      const double lead = direction * along[side].sum();
      return lead <= 0 || lead * lead < bound * speed2[side].sum();
    };
    return turned(0) || turned(1);
  }

  // Adds 2^depth states at one end and picks `candidate_` among them. Returns their weight, or
  // zero if they cannot be used.
  template <class D>
  double grow(D& dynamics, Motion& end, int depth, Random& random, Monitor& monitor) {
    double total = 0;
    for (unsigned leaf = 0; leaf < 1u << depth; ++leaf) {
      // Out of time, a first step is still taken, so that there are draws to return.
      if (depth == 0 ? monitor.cancelled() : leaf % 2 == 1 && monitor.should_stop()) return 0;
      dynamics.integrate(end, step_);
      transition_.evaluations += D::kGradients;
      const double error = dynamics.energy(end) - start_energy_;
      if (is_divergent(error)) {
        transition_.diverged = true;
        return 0;
      }
      const double weight = std::exp(std::min(-error, 600.0));
      transition_.acceptance += std::min(weight, 1.0);
      total += weight;
      if (leaf == 0 || random.uniform() * total < weight) {
        static_cast<Point&>(candidate_) = end.point;
        dynamics.write_last_row(candidate_.row.data());
      }

      // An even leaf opens subtrees; an odd one closes as many as it has trailing ones.
      const int open = std::popcount(leaf >> 1);
      if (leaf % 2 == 0 && depth > 0) {
        marks_[open].position = end.point.position;
        marks_[open].momentum = end.momentum;
      }
      for (int closed = 0; closed < std::countr_one(leaf); ++closed) {
        const Mark& mark = marks_[open - closed];
        if (has_turned<D>(mark.position, mark.momentum, end, step_ > 0 ? 1 : -1)) return 0;
      }
    }
    return total;
  }

  Motion ends_[2];
  Choice candidate_;
  std::vector<Mark> marks_;
  Transition transition_;
  double start_energy_ = 0, step_ = 0;
};

}  // namespace rhobar
