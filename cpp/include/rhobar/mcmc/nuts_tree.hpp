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

struct Point {
  Vector position, gradient;
  double log_density = 0;
};

struct Transition {
  Index evaluations = 0;
  double acceptance = 0;  // The mean over the trajectory, which tunes the step.
  bool diverged = false;
};

class NutsTree {
 public:
  static constexpr int kDeepest = 10;

  explicit NutsTree(Index size) : noise_(size), marks_(kDeepest) {}

  template <SmoothDensity Density>
  Transition move(Density& density, Point& current, double step, int most_depth, Random& random,
                  Monitor& monitor) {
    random.fill_normal(noise_);
    for (End& end : ends_) {
      end.point = current;
      end.momentum = noise_;
    }
    start_energy_ = energy(ends_[0]);
    cosine_ = std::cos(step);
    transition_ = {};
    const double sine = std::sin(step);
    double weight = 1;
    for (int depth = 0; depth < most_depth; ++depth) {
      const bool forward = random.uniform() < 0.5;
      step_ = forward ? step : -step;
      sine_ = forward ? sine : -sine;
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
    return 0.5 * end.momentum.squaredNorm() - end.point.log_density;
  }

  static bool has_turned(const Vector& position, const Vector& momentum, const End& end,
                         double direction) {
    const auto span = end.point.position - position;
    const double bound = kTurnCosine * kTurnCosine * span.squaredNorm();
    const auto turned = [&](const Vector& motion) {
      const double along = direction * span.dot(motion);
      return along <= 0 || along * along < bound * motion.squaredNorm();
    };
    return turned(momentum) || turned(end.momentum);
  }

  template <class Density>
  void integrate(Density& density, End& end) {
    Vector &position = end.point.position, &momentum = end.momentum;
    const double half = 0.5 * step_, cosine = cosine_, sine = sine_;
    noise_ = momentum + half * (end.point.gradient + position);
    momentum = cosine * noise_ - sine * position;
    position = cosine * position + sine * noise_;
    end.point.log_density = density(position, end.point.gradient);
    momentum += half * (end.point.gradient + position);
    ++transition_.evaluations;
  }

  // Adds 2^depth states at one end and picks `candidate_` among them. Returns their weight, or
  // zero if they cannot be used.
  template <class Density>
  double grow(Density& density, End& end, int depth, Random& random, Monitor& monitor) {
    double total = 0;
    for (unsigned leaf = 0; leaf < 1u << depth; ++leaf) {
      if (leaf % 8 == 7 && monitor.should_stop()) return 0;
      integrate(density, end);
      const double error = energy(end) - start_energy_;
      if (!(error < kDivergentEnergy && error > -kInfinity)) {
        transition_.diverged = true;
        return 0;
      }
      const double weight = std::exp(std::min(-error, 600.0));
      transition_.acceptance += std::min(weight, 1.0);
      total += weight;
      if (leaf == 0 || random.uniform() * total < weight) candidate_ = end.point;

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

  Vector noise_;
  End ends_[2];
  Point candidate_;
  std::vector<Mark> marks_;
  Transition transition_;
  double start_energy_ = 0, step_ = 0, cosine_ = 1, sine_ = 0;
};

}  // namespace rhobar
