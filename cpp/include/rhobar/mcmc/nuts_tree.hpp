// One transition of the no-U-turn sampler (Hoffman and Gelman 2014, with Betancourt's
// multinomial choice), in coordinates where the target is close to a standard normal.
//
// The integrator follows that normal exactly, as a rotation, and kicks only with what is left of
// the force (Shahbaba, Lan, Johnson and Neal 2014). A posterior that is nearly Gaussian then takes
// steps of a whole standard deviation in any dimension; one that is not loses nothing.
#pragma once

#include <bit>
#include <cmath>

#include "rhobar/mcmc/density.hpp"
#include "rhobar/mcmc/monitor.hpp"
#include "rhobar/numeric/random.hpp"

namespace rhobar {

// The vectors are padded with zeros to whole registers, and the density leaves the padding alone.
struct Point {
  Vector position, gradient;
  double log_density = 0;
};

// A point with the row to store for it, taken while the density still held that point.
struct Choice : Point {
  Vector row;
};

struct Transition {
  Index evaluations = 0;
  double acceptance = 0;  // The mean over the trajectory, which tunes the step.
  bool diverged = false;
};

class NutsTree {
 public:
  static constexpr int kDeepest = 10;

  explicit NutsTree(Index size) : size_(size), marks_(kDeepest) {
    ends_[0].momentum.setZero(round_up(size, kLanes));
  }

  template <SmoothDensity Density>
  RHOBAR_HOT Transition move(Density& density, Choice& current, double step, int most_depth,
                             Random& random, Monitor& monitor) {
    random.fill_normal(ends_[0].momentum.data(), size_);
    ends_[0].point = current;
    ends_[1] = ends_[0];
    start_energy_ = energy(ends_[0]);
    if (step != std::abs(step_)) {
      cosine_ = std::cos(step);
      sine_ = std::sin(step);
    }
    transition_ = {};
    candidate_.row.resize(current.row.size());
    double weight = 1;
    for (int depth = 0; depth < most_depth; ++depth) {
      const bool forward = random.uniform() < 0.5;
      step_ = forward ? step : -step;
      sine_ = std::copysign(sine_, step_);
      const double added = grow(density, ends_[forward], depth, random, monitor);
      if (added == 0) break;
      if (random.uniform() * weight < added) std::swap(current, candidate_);
      weight += added;
      if (has_turned(ends_[0].point.position, ends_[0].momentum, ends_[1], 1)) break;
    }
    transition_.acceptance /= std::max<Index>(transition_.evaluations, 1);
    return transition_;
  }

 private:
  struct End {
    Point point;
    Vector momentum;
  };

  // The first state of a subtree that is still being built.
  struct Mark {
    Vector position, momentum;
  };

  static constexpr double kDivergentEnergy = 1000;
  // The trajectory ends when its motion is this far from leading away, as a cosine. The usual
  // zero runs a normal target on to the mirror image of its start, which repeats every square
  // and so every tail; this stops it where it has forgotten the start.
  static constexpr double kTurnCosine = 0.3;

  static double energy(const End& end) {
    return 0.5 * dot(end.momentum, end.momentum) - end.point.log_density;
  }

  static bool has_turned(const Vector& position, const Vector& momentum, const End& end,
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
    const double bound = kTurnCosine * kTurnCosine * span2.sum();
    const auto turned = [&](int side) {
      const double lead = direction * along[side].sum();
      return lead <= 0 || lead * lead < bound * speed2[side].sum();
    };
    return turned(0) || turned(1);
  }

  template <class Density>
  void integrate(Density& density, End& end) {
    double *position = end.point.position.data(), *momentum = end.momentum.data();
    const double* gradient = end.point.gradient.data();
    const double half = 0.5 * step_, cosine = cosine_, sine = sine_;
    const Index size = end.momentum.size();
    for (Index i = 0; i < size; i += kLanes) {
      const Lanes place = lanes_at(position + i);
      const Lanes kicked = lanes_at(momentum + i) + half * (lanes_at(gradient + i) + place);
      lanes_at(momentum + i) = cosine * kicked - sine * place;
      lanes_at(position + i) = cosine * place + sine * kicked;
    }
    end.point.log_density = density(end.point.position, end.point.gradient);
    for (Index i = 0; i < size; i += kLanes) {
      lanes_at(momentum + i) += half * (lanes_at(gradient + i) + lanes_at(position + i));
    }
    ++transition_.evaluations;
  }

  // Adds 2^depth states at one end and picks `candidate_` among them. Returns their weight, or
  // zero if they cannot be used.
  template <class Density>
  double grow(Density& density, End& end, int depth, Random& random, Monitor& monitor) {
    double total = 0;
    for (unsigned leaf = 0; leaf < 1u << depth; ++leaf) {
      // Out of time, a first step is still taken, so that there are draws to return.
      if (depth == 0 ? monitor.cancelled() : leaf % 2 == 1 && monitor.should_stop()) return 0;
      integrate(density, end);
      const double error = energy(end) - start_energy_;
      if (!(error < kDivergentEnergy && error > -kInfinity)) {
        transition_.diverged = true;
        return 0;
      }
      const double weight = std::exp(std::min(-error, 600.0));
      transition_.acceptance += std::min(weight, 1.0);
      total += weight;
      if (leaf == 0 || random.uniform() * total < weight) {
        static_cast<Point&>(candidate_) = end.point;
        density.write_last_row(candidate_.row.data());
      }

      // An even leaf opens subtrees; an odd one closes as many as it has trailing ones.
      const int open = std::popcount(leaf >> 1);
      if (leaf % 2 == 0 && depth > 0) {
        marks_[open].position = end.point.position;
        marks_[open].momentum = end.momentum;
      }
      for (int closed = 0; closed < std::countr_one(leaf); ++closed) {
        const Mark& mark = marks_[open - closed];
        if (has_turned(mark.position, mark.momentum, end, step_ > 0 ? 1 : -1)) return 0;
      }
    }
    return total;
  }

  Index size_;
  End ends_[2];
  Choice candidate_;
  std::vector<Mark> marks_;
  Transition transition_;
  double start_energy_ = 0, step_ = 0, cosine_ = 1, sine_ = 0;
};

}  // namespace rhobar
