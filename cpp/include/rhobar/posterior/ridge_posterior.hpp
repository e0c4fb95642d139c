// The posterior in coordinates that straighten the ridges of weakly constraining data: a flat
// chart, and for an unknown with a reach, such as an efficiency, the logarithm of their product.
// The counts fix that product even when they fix neither factor.
#pragma once

#include "rhobar/parameters/transforms.hpp"
#include "rhobar/posterior/log_reaches.hpp"
#include "rhobar/posterior/target.hpp"

namespace rhobar {

template <FlatChart C>
class RidgePosterior final : public ChartedView<PlainView, C> {
  using Base = ChartedView<PlainView, C>;
  using Base::chart_, Base::target_;

 public:
  RidgePosterior(Target target, C chart, LogReaches reaches)
      : Base(std::move(target), std::move(chart)),
        reaches_(std::move(reaches)),
        power_(target_.determinant_power()) {}

  RHOBAR_HOT double operator()(const Vector& x) override {
    const double log_jacobian = move_to(x);
    if (log_jacobian == -kInfinity) return log_jacobian;
    return target_.log_likelihood(chart_.state()) + log_jacobian +
           target_.log_shape(chart_.state()) + power_ * chart_.log_determinant() +
           target_.log_prior();
  }

  Draw draw_at(const Vector& x) override {
    move_to(x);
    return this->last_draw();
  }

  Vector coordinates_of(const Draw& draw) override {
    Vector x = this->template coordinates_through<Logarithmic>(draw);
    chart_.set_coordinates(x.data());
    reaches_.add(1, chart_.state(), x.data() + chart_.size());
    return x;
  }

 private:
  // Returns the logarithm of the Jacobian, or −∞ beyond a wall.
  RHOBAR_HOT double move_to(const Vector& x) {
    if (!chart_.set_coordinates(x.data())) return -kInfinity;
    target_.set_values(x.data() + chart_.size());
    reaches_.add(-1, chart_.state(), target_.values());
    return Logarithmic::to_values(target_.layout(), target_.values());
  }

  LogReaches reaches_;
  double power_;
};

}  // namespace rhobar
