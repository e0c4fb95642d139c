// The posterior in the paper's angles, for a sampler that moves them all at once. Bounded unknowns
// are held as logarithms, in which the products that the counts fix are straight.
#pragma once

#include "rhobar/parameters/transforms.hpp"
#include "rhobar/posterior/target.hpp"
#include "rhobar/state/turned_angles.hpp"

namespace rhobar {

class AnglePosterior final : public ChartedView<PlainView, TurnedAngles> {
 public:
  // With `flat_in_chart`, the prior's density cancels the chart's measure. The basis must then be
  // the computational one.
  AnglePosterior(Target target, TurnedAngles chart, bool flat_in_chart)
      : ChartedView(std::move(target), std::move(chart)),
        flat_in_chart_(flat_in_chart),
        power_(target_.determinant_power()) {}

  RHOBAR_HOT double operator()(const Vector& x) override {
    double sum = move_to(x);
    if (sum == -kInfinity) return sum;
    sum += target_.log_likelihood(chart_.state()) + target_.log_prior();
    if (flat_in_chart_) return sum;
    if (power_ != 0) sum += power_ * chart_.angles().log_determinant();
    return sum + chart_.angles().log_measure() + target_.log_shape(chart_.state());
  }

  double period(Index i) const override {
    const Range range = i < chart_.size() ? chart_.angles().range(i) : Range{};
    return range.cyclic ? range.upper - range.lower : kInfinity;
  }

  Draw draw_at(const Vector& x) override {
    move_to(x);
    return last_draw();
  }

  Vector coordinates_of(const Draw& draw) override {
    return coordinates_through<Logarithmic>(draw);
  }

 private:
  // Returns the logarithm of the transform's Jacobian, or −∞ beyond a wall.
  RHOBAR_HOT double move_to(const Vector& x) {
    if (!chart_.set_coordinates(x.data())) return -kInfinity;
    target_.set_values(x.data() + chart_.size());
    return Logarithmic::to_values(target_.layout(), target_.values());
  }

  bool flat_in_chart_;
  double power_;
};

}  // namespace rhobar
